"""This package is the host's end of the serial link to a board."""
