"""Finds out why a picture has no mark: it may have another key, or have been turned, cropped or converted."""
