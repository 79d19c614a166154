"""What do the winners look like? A film for each claim and substrate."""
