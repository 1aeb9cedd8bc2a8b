"""Studies that a TOML file describes: an analysis of a table, or a simulation."""
