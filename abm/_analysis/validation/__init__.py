"""`abm validate`: named checks of the engines against theory."""
