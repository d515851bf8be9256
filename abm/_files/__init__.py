"""Reading text, tables, numbers and years as people, Windows and spreadsheets save them."""
