"""The benchmark and the paper's experiment: they use all the other layers."""
