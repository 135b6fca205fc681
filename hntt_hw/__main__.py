"""`python -m hntt_hw` is `hntt-hw`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
