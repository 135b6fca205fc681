"""Marking files and folders: the scheme, who does its arithmetic, and batches on all cores."""
