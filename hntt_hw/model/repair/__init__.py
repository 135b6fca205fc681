"""Repair data: an erasure code that is hidden in a frame before it is marked. docs/repair-format.md specifies it.

A sample's level is its value divided by 3, which marking leaves alone. The level's lowest bits hold a parity
value, and the rest is the sample's upper part, which has six digits. Each parity value is the XOR of 24
terms, which are digits of other samples, and of a keyed pseudo-random pad. The mark shows which blocks were
changed, so their digits can be treated as unknowns and solved for. Peeling does that one equation at a time.

There are two layouts. In the picture layout, which software writes, each frame protects itself. A few of its
blocks are beacons, whose parity bits show that there is repair data and carry a hash of the alpha plane. In
the stream layout, which a core writes, the terms lie in earlier samples, and may lie in earlier frames of the
run.
"""
