"""Checking a stream as it arrives, and recording it."""
