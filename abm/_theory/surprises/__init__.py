"""How far each sampled census lies from what the tables expected of it, given the one before."""
