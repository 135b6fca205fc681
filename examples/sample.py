"""Write a small photograph to try the tools on. It shows Eileen Collins, and is by NASA (public domain).

Usage: python examples/sample.py OUT.png
"""

import sys
from pathlib import Path

from PIL import Image

from hntt_hw.media.sample import photograph

path = Path(sys.argv[1])
path.parent.mkdir(parents=True, exist_ok=True)
Image.fromarray(photograph()[:256, 96:352]).reduce(2).save(path)
