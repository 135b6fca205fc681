"""This package simulates the gateware, and passes NumPy arrays to it and from it."""
