"""The individuals engine: animals in columns, advanced a season at a time, and Mesa on top of them."""
