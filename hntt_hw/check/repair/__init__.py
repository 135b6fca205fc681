"""Restores the changed blocks of files from their repair data, and reports the outcome."""
