"""Makes pictures of noise, and reads pictures back."""

import numpy as np
from PIL import ExifTags, Image


def noise(*shape, dtype=np.uint8):
    """Return an array of random samples, which is the same on every call."""
    return np.random.default_rng(0).integers(np.iinfo(dtype).max + 1, size=shape, dtype=dtype)


def opened(path):
    """Return a Pillow image whose pixels and Exif data are loaded, so that its file can be closed."""
    with Image.open(path) as image:
        (
            image.getexif().get_ifd(ExifTags.IFD.Exif),
            image.getexif().get_ifd(ExifTags.IFD.GPSInfo),
            image.load(),
        )
        return image
