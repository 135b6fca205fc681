"""Marks files and folders, in software or on hardware, and runs batches of files on all cores."""
