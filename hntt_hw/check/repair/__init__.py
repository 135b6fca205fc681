"""Giving back what was changed in a file or an array."""
