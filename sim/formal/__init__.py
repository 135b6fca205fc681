"""Formal proofs of the cores. tests/formal runs them."""
