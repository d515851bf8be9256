"""The browser page of `abm explore`. Only page.py and server.py need the optional extra."""
