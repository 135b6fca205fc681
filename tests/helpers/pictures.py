"""Makes pictures of noise, and reads pictures back."""

import numpy as np
from PIL import ExifTags, Image


def noise(*shape, dtype=np.uint8):
    return np.random.default_rng(0).integers(np.iinfo(dtype).max + 1, size=shape, dtype=dtype)


def opened(path):
    with Image.open(path) as image:
        (
            image.getexif().get_ifd(ExifTags.IFD.Exif),
            image.getexif().get_ifd(ExifTags.IFD.GPSInfo),
            image.load(),
        )
        return image
