"""This package turns gateware into bitstreams, and measures the speed and the area of the cores."""
