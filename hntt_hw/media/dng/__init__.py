"""This package holds the parts from which the reader and the writer of Digital Negative (DNG) files are made."""
