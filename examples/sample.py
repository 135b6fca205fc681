"""Write a small sample photograph: Eileen Collins, by NASA, public domain."""

import sys
from pathlib import Path

from PIL import Image

from hntt_hw.media.sample import photograph

path = Path(sys.argv[1])
path.parent.mkdir(parents=True, exist_ok=True)
Image.fromarray(photograph()[:256, 96:352]).reduce(2).save(path)
