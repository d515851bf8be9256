"""Holding results and field data against theory."""
