"""The three ways to run a life cycle: individuals, counts and deterministic."""
