"""Holding the results of a run against theory."""
