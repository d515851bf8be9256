"""Summarising: `abm.Results`, with its means, probabilities and CSV files."""
