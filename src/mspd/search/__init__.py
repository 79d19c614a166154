"""Searches for high MSPD, and the random controls that they are compared with."""
