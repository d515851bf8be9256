"""Reading users' text files, however they were saved."""
