"""Runs the benchmark and reproduces the paper's experiment. These use all the other layers of the package."""
