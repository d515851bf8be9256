"""A user's own subclass of the Mesa model: finding it, recognising it again, and running one replicate of it."""
