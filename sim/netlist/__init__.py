"""Simulating a camera's netlist as nextpnr leaves it: `make netlists`."""
