"""This module lets `python -m hntt_hw.build` do the same as `hntt-hw build`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main(["build", *sys.argv[1:]]))
