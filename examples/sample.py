"""Write a small sample photograph: Eileen Collins, by NASA, public domain."""

import sys
from pathlib import Path

import skimage.data
from PIL import Image

path = Path(sys.argv[1])
path.parent.mkdir(parents=True, exist_ok=True)
Image.fromarray(skimage.data.astronaut()[:256, 96:352]).reduce(2).save(path)
