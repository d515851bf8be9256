"""A user's own field data: from a file to populations, and on to the test for transient coexistence."""
