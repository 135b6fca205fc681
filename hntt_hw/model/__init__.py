"""The software model of both schemes, against which the hardware is compared bit for bit.

The reference code is in NumPy, and `fast` does the keyed scheme in C. Neither shares arithmetic with the
gateware.
"""

from . import hntt

__all__ = ["hntt"]
