"""Puts the stream layout of repair data into video, ahead of the mark."""
