"""The path by which release 0.1 offered ``between``."""

from bayescop.priors.views import between

__all__ = ["between"]
