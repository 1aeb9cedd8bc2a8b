"""The front door: ``fit``, ``average`` and ``build``, and their results."""
