"""The verdicts on some files as one HTML page."""
