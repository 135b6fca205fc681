"""This module turns a picture that only FFmpeg reads, such as a DPX film scan, into the page of an image."""

import numpy as np

from ...model.options import Colour
from ...model.packing import NARROW_DEPTHS, Packing
from ...support.errors import InputError
from ..inventory import Item
from ..page import Page
from ..recording import Picture, Recording


def as_page(reader: Recording) -> tuple[Page, Packing]:
    """Return the picture as a page of 8 or 16 bits, and the position of its own bits within those.

    The picture's bits go at the top of each word, so that white stays white.
    """
    pictures = (item for item in reader.contents() if isinstance(item, Picture))
    frame = next(pictures).frame
    if next(pictures, None) is not None or frame.colour == Colour.YCBCR:
        raise InputError(f"{reader.name} is not one grey or RGB picture; the output must be .mkv or .y4m")
    packing = Packing(frame.depth, "repeat" if frame.depth in NARROW_DEPTHS else None)
    channels = [*frame.planes, *([] if frame.alpha is None else [frame.alpha])]
    reader.items.append(Item("the fields of its header, such as a time code"))
    return Page(packing.widen(np.dstack(channels))), packing
