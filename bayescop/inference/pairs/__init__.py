"""The pairs of a table of many columns, each fitted alone."""
