"""This package reads and writes image and video files.

The `readers` decode a file's frames and list everything else that it holds. The `writers` store frames again
without loss.
"""
