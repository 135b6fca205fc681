"""Utilities that every other package may use: errors, safe outputs, key files, a cache, progress and signals."""
