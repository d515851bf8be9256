"""Replicates: planning them, running them, storing and reading their results."""
