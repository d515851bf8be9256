"""A methods paragraph, written from the resolved scenario."""
