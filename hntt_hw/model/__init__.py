"""The golden model, in NumPy. It shares no arithmetic with the gateware."""

from . import hntt

__all__ = ["hntt"]
