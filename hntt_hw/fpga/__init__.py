"""This package simulates, exports and builds the cores, and talks to a board that runs one."""
