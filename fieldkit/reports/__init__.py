"""Results as HTML, CSV, XLSX, DOT and XML."""
