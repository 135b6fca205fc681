"""Write three raw frames, packed as a 10-bit sensor on a MIPI port delivers them.

Usage: python examples/raw_frames.py OUT.raw
"""

import sys
from pathlib import Path

import numpy as np

from hntt_hw.media.sample import photograph

WIDTH, HEIGHT, STRIDE = 400, 300, 512

# An RGGB mosaic has red where the row and the column are both even, and blue where both are odd.
rows, columns = np.indices((HEIGHT, WIDTH))
mosaic = photograph()[rows, columns, rows % 2 + columns % 2].astype(np.uint16) * 4

# MIPI packs four samples into five bytes: the top eight bits of each, and then one byte with all their low
# bits.
groups = mosaic.reshape(HEIGHT, -1, 4)
low_bits = ((groups & 3) << [0, 2, 4, 6]).sum(axis=2)
lines = np.dstack([groups >> 2, low_bits]).astype(np.uint8).reshape(HEIGHT, -1)
frame = np.pad(lines, ((0, 0), (0, STRIDE - lines.shape[1])))
Path(sys.argv[1]).write_bytes(3 * frame.tobytes())
