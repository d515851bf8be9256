"""Storing: the tables of a run, in memory or in a folder. It knows nothing of how they are made."""
