"""The path by which release 0.1 offered ``Table``."""

from bayescop.tables.table import Table

__all__ = ["Table"]
