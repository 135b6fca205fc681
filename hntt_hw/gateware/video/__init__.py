"""Cores for line-by-line video streams."""
