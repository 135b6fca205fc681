"""Simulates a camera's netlist after nextpnr has placed and routed it. `make netlists` runs this."""
