"""Tamper with a picture in two places: paint a black square, and change one other sample by one level.

Usage: python examples/retouch.py IN.png OUT.png
"""

import sys

import numpy as np
from PIL import Image

source, target = sys.argv[1:]
pixels = np.array(Image.open(source))
pixels[8:16, 8:16] = 0
pixels[101, 70] ^= np.array([1, 0, 0], np.uint8)
Image.fromarray(pixels).save(target)
