"""This module writes Y4M (YUV4MPEG2), which is uncompressed video with a header of text."""

from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from ...model.options import Colour
from ...support.errors import InputError
from .. import recording
from ..readers.y4m import FIELDS, RANGES, SITING
from ..recording import Content, Picture, Recording, Track


def _layout(picture: Picture, track: Track) -> str:
    frame, name = picture.frame, picture.pixel_format
    if frame.colour == Colour.GREY and frame.alpha is None and frame.depth != 14:
        return "mono" + (str(frame.depth) if frame.depth > 8 else "")
    if name == "yuva444p":
        return "444alpha"
    if not name.startswith(("yuv411", "yuv42", "yuv444")):
        raise InputError(f"Y4M cannot hold the pixel format {name}; write a .mkv file")
    if name == "yuv420p":
        return "420" + next(
            (word for word, place in SITING.items() if place == track.chroma_location), "jpeg"
        )
    return name[3:].removesuffix("le").removesuffix("p")


def _header(picture: Picture, track: Track) -> bytes:
    height, width = picture.frame.shape
    shape = f"{track.pixel_shape.numerator}:{track.pixel_shape.denominator}" if track.pixel_shape else "0:0"
    words = [f"YUV4MPEG2 W{width} H{height} F{track.rate.numerator}:{track.rate.denominator}"]
    fields = next((letter for letter, codes in FIELDS.items() if track.field_order in codes), "p")
    words += [f"I{fields} A{shape} C{_layout(picture, track)}"]
    words += [f"XCOLORRANGE={word}" for word, code in RANGES.items() if code == track.color_range]
    return " ".join(words).encode() + b"\n"


def write(file: BinaryIO, source: Recording, contents: Iterable[Content]) -> None:
    """Write the pictures among `contents` as they come. Add what Y4M cannot record to the source's items."""
    track, start = source.track, None
    for count, picture in enumerate(item for item in contents if isinstance(item, Picture)):
        frame = picture.frame
        if not count:
            file.write(_header(picture, track))
            start = picture.time
            unsaid = picture.pixel_format != "yuv420p" and frame.subsampling[0]
            if unsaid and track.chroma_location not in (None, recording.LEFT):
                source.found("the chroma location", kept_in=("mkv",))
        if start is not None and picture.time is not None:
            late = abs((picture.time - start) * track.tick - count / track.rate)
            if late > min(track.tick * Fraction(3, 2), 1 / (2 * track.rate)):
                source.found("the timing of a variable frame rate", kept_in=("mkv",))
        file.write(b"FRAME\n")
        for plane in (*frame.planes, *([] if frame.alpha is None else [frame.alpha])):
            file.write(np.ascontiguousarray(plane).data)
        file.flush()
