"""Finding a fault: the fault matrix, the planners, the belief and the job. Pure."""
