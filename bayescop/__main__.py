"""Run the command as ``python -m bayescop``."""

import sys

from bayescop.cli import main

if __name__ == "__main__":
    sys.exit(main())
