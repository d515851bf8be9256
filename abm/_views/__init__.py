"""Figures, the report and the browser page."""
