"""A catalog as the sheets of a workbook."""
