"""From a log density to its maximum, or to draws from it."""
