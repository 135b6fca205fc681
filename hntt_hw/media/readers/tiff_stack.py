"""This module handles TIFF stacks whose planes some programs read end to end, ignoring the later directories."""

import contextlib
import math
import re

from ..exif import Tag
from .directories import Directories, Directory, first, pieces, plane_bytes, several, size_of
from .still import Still
from .tiff_metadata import description, tifffile_fields

IMAGE_DEPTH, _METAMORPH_PLANES = 32997, 33629
_MOST_AXES = 32


def _declared(directory: Directory) -> int:
    """Return how many planes ImageJ, tifffile or MetaMorph would read end to end, starting at this directory."""
    text = description(directory)
    if first(directory, Tag.Compression, 1) != 1 or not pieces(directory):
        return 1
    if text.startswith("ImageJ") and (count := re.search(r"\bimages=(\d+)", text)):
        return int(count[1])
    with contextlib.suppress(ValueError, LookupError, TypeError, ArithmeticError):
        samples = math.prod(size_of(directory)) * int(first(directory, Tag.SamplesPerPixel, 1))
        return math.prod(map(int, tifffile_fields(text)["shape"][:_MOST_AXES])) // samples
    return len(several(directory.get(_METAMORPH_PLANES, 1)))


def _is_read_by_directories(chain: list[Directory], end: int) -> bool:
    """Whether ImageJ and tifffile both follow the directories of a stack that would otherwise reach to `end`.

    ImageJ does after an orientation tag, which it never writes itself and `tiffcp` always does. tifffile does
    if the second directory is in the planes' way.
    """
    order = chain[0].order
    foreign = Tag.Orientation in order and order.index(Tag.Orientation) > order.index(Tag.ImageDescription)
    return foreign and _METAMORPH_PLANES not in order and chain[0].next < end


def planes_in_one_directory(reader: Still, chain: list[Directory], loader: Directories) -> int:
    """Return the number of planes if the file is a stack with one directory for all, or else 0."""
    count, size = _declared(chain[0]), plane_bytes(chain[0])
    if count <= 1 or IMAGE_DEPTH in chain[0]:
        return 0
    start, _ = pieces(chain[0])[0]
    end = start + count * size
    if len(reader.source.data) < start + 2 * size:  # one plane that has kept a stack's description
        return 0
    if len(chain) == 1:
        if len(reader.source.data) < end:
            raise reader.source.truncated()
        loader.end = max(loader.end, end)
        return count
    if not description(chain[0]).startswith("ImageJ"):
        return 0
    starts = [offset for directory in chain[:count] for offset, _ in pieces(directory)[:1]]
    if len(chain) < count:
        reader.found("planes that only ImageJ shows", disqualifies=True, remedy="save it again from ImageJ")
    elif starts != [*range(start, end, size)] and not _is_read_by_directories(chain, end):
        reader.found("a stack that ImageJ would read from other bytes", disqualifies=True)
    return 0
