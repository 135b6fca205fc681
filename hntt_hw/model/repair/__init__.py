"""Repair data: an erasure code that is hidden in a frame before it is marked. docs/repair-format.md specifies it."""
