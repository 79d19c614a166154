"""A table and a figure for each extension, by a function `report`."""
