"""Runs gateware on arrays: in a simulator, or on a board over its serial link."""
