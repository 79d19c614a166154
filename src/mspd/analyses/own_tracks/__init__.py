"""Users' own files: the reports, figures and comparisons of the commands and of `tracks`."""
