"""This module makes a DNG's page from one raw frame, which has samples and nothing else."""

from itertools import islice

import numpy as np

from ...model.frame import Frame
from ...model.options import Colour
from ...model.packing import Packing
from ...support.errors import InputError
from ..exif import Tag
from ..page import Page
from ..readers.raw_frames import RawFrames
from .entries import ASCII, BYTE, RATIONAL, SHORT, SIGNED_RATIONAL, Entry, Tags
from .metadata import DngMetadata
from .tags import LINEAR, MOSAIC, MOSAIC_PATTERN

_ORDER = "<"
#: From XYZ to linear sRGB, in ten-thousandths. A raw frame does not say what its sensor's colours are.
_SRGB_MATRIX = (32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570)
_D65 = 21
_UNCALIBRATED = (
    "a raw frame has no black level, white balance or colour matrix, so set those in your developer"
)


def _is_at_the_high_end(frame: Frame, depth: int) -> bool:
    """Return whether more words fit that end. A frame that is to be repaired may have some that fit neither."""
    ends = Packing(depth), Packing(depth, "zeros").refitted(frame)
    low, high = (int(np.count_nonzero(end.misfits(frame.planes[0]))) for end in ends)
    return high < low


def as_page(reader: RawFrames) -> Page:
    """Return the reader's only frame, with the fewest tags that let a developer open it."""
    frame, *more = islice(reader.frames(), 2)
    entry = reader.raw.entry
    if more or frame.colour != Colour.GREY:
        raise InputError(
            f"a DNG holds one Bayer or grey frame, and {reader.name} is not one such frame; "
            "choose another output format"
        )
    tags: Tags = {
        Tag.DNGVersion: Entry.of(BYTE, [1, 4, 0, 0], _ORDER),
        Tag.DNGBackwardVersion: Entry.of(BYTE, [1, 1, 0, 0], _ORDER),
        Tag.Make: Entry(ASCII, b"Unknown\0", _ORDER),
        Tag.Model: Entry(ASCII, b"Raw frame\0", _ORDER),
        Tag.UniqueCameraModel: Entry(ASCII, b"Raw frame\0", _ORDER),
    }
    if entry.bayer_order:
        fractions = [number for numerator in _SRGB_MATRIX for number in (numerator, 10_000)]
        tags |= {
            Tag.CFARepeatPatternDim: Entry.of(SHORT, [2, 2], _ORDER),
            MOSAIC_PATTERN: Entry.of(BYTE, ["RGB".index(colour) for colour in entry.bayer_order], _ORDER),
            Tag.ColorMatrix1: Entry.of(SIGNED_RATIONAL, fractions, _ORDER),
            Tag.CalibrationIlluminant1: Entry.of(SHORT, [_D65], _ORDER),
            Tag.AsShotNeutral: Entry.of(RATIONAL, [1, 1] * 3, _ORDER),
        }
    white = (1 << entry.layout.depth) - 1
    if reader.stated_packing and _is_at_the_high_end(frame, reader.stated_packing.depth):
        white <<= frame.depth - entry.layout.depth
    reader.found("the sensor's calibration", kept_in=("dng",), caveat=_UNCALIBRATED)
    photometric = MOSAIC if entry.bayer_order else LINEAR
    metadata = DngMetadata(_ORDER, photometric, frame.depth, tags, {}, [white])
    return Page(np.array(frame.planes[0][..., None]), dng=metadata)
