"""The path by which release 0.1 offered ``read_table``."""

from bayescop.tables.reading import read_table

__all__ = ["read_table"]
