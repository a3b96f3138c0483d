"""Circuits: reading a SPICE netlist, breaking its parts, and asking ngspice for the readings."""
