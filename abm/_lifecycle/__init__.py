"""The one life cycle: its classes, rates and inheritance, compiled into tables."""
