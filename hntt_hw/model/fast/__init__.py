"""Fast versions of both schemes, for whole frames. The tests compare them with the reference code in `model`."""
