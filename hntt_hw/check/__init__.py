"""Verifies arrays, files and live streams, and builds repairs, reports and seals on those verdicts."""
