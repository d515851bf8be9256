"""Running: planning the replicates, sharing them out, and turning what the engines record into tables."""
