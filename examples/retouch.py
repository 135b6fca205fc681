"""Change a picture twice: paint a black square on it, and move one other sample by a single level."""

import sys

import numpy as np
from PIL import Image

source, target = sys.argv[1:]
pixels = np.array(Image.open(source))
pixels[8:16, 8:16] = 0
pixels[101, 70] ^= np.array([1, 0, 0], np.uint8)
Image.fromarray(pixels).save(target)
