"""One reader for each format in which a spreadsheet is saved. All give the same cells."""
