"""Writes HTML reports on verifications and repairs."""
