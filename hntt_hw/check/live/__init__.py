"""Verifies a live stream as it arrives, and can repair and record it."""
