"""The deterministic dynamics of a life cycle: its course, where it settles, and whether a rare type grows."""
