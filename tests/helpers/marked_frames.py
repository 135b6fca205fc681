"""Makes marked frames in each colour layout, as planes and as arrays."""

import numpy as np

from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.options import Colour
from tests.helpers.streams import KEY

#: The frames are this large because a failed check of a smaller frame tries hundreds of image IDs, which is
#: slow.
WIDTH, HEIGHT = 128, 96
#: The colour model, whether there is alpha, and the subsampling.
LAYOUTS = {
    "mono": (Colour.GREY, False, (0, 0)),
    "grey-alpha": (Colour.GREY, True, (0, 0)),
    "rgb": (Colour.RGB, False, (0, 0)),
    "rgba": (Colour.RGB, True, (0, 0)),
    "cmyk": (Colour.CMYK, False, (0, 0)),
    "411": (Colour.YCBCR, False, (2, 0)),
    "420": (Colour.YCBCR, False, (1, 1)),
    "422": (Colour.YCBCR, False, (1, 0)),
    "444": (Colour.YCBCR, False, (0, 0)),
    "444alpha": (Colour.YCBCR, True, (0, 0)),
}
#: The ways to store a sample v of d bits in a 16-bit word, as docs/format.md lists them.
ENDS = {
    "low": lambda v, d: v,
    "zeros": lambda v, d: v << 16 - d,
    "repeat": lambda v, d: v << 16 - d | v >> 2 * d - 16,
    "round": lambda v, d: np.round(v * 65535 / (2**d - 1)),
    "floor": lambda v, d: v * 65535 // (2**d - 1),
}
BLOCKS = WIDTH * HEIGHT // 16


def marked(layout, depth, end="low", number=0, key=KEY):
    """Return a frame of noise that is marked at `depth` bits, and stored in 8 or 16 bits as `end` says."""
    colour, has_alpha, (across, down) = LAYOUTS[layout]
    count = {Colour.GREY: 1, Colour.CMYK: 4}.get(colour, 3)
    shapes = [(HEIGHT, WIDTH), *[(HEIGHT >> down, WIDTH >> across)] * (count - 1)]
    random, dtype = np.random.default_rng(number), np.dtype("u1" if depth == 8 else "u2")
    planes = tuple(random.integers(1 << depth, size=shape, dtype=dtype) for shape in shapes)
    alpha = np.full(shapes[0], (1 << depth) - 1, dtype) if has_alpha else None
    if has_alpha:
        alpha[:8] = 100
    keyed.embed(Frame(planes, depth, colour, alpha, (across, down)), key, 7 | number << 64)
    if has_alpha:
        alpha[8:] = np.iinfo(dtype).max
    stored = tuple(ENDS[end](plane.astype(np.int64), depth).astype(dtype) for plane in planes)
    return Frame(stored, 8 * dtype.itemsize, colour, alpha, (across, down))


def all_planes(frame):
    """Return a frame's colour planes, followed by its alpha plane if it has one."""
    return [*frame.planes, *([] if frame.alpha is None else [frame.alpha])]


def as_array(frame, container=tuple):
    """Return a frame as one array, or as a `container` of separate planes if it is YCbCr."""
    if frame.colour == Colour.YCBCR:
        return container(all_planes(frame))
    return np.dstack(all_planes(frame)).squeeze()
