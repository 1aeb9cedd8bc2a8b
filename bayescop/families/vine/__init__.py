"""Regular vines: copulas of many variables that are built from copulas of pairs."""
