"""This module reads a DNG's opcodes, which are steps for a raw developer, and tells which of them act locally."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_NAMES = {
    1: "WarpRectilinear",
    2: "WarpFisheye",
    3: "FixVignetteRadial",
    4: "FixBadPixelsConstant",
    5: "FixBadPixelsList",
    6: "TrimBounds",
    7: "MapTable",
    8: "MapPolynomial",
    9: "GainMap",
    10: "DeltaPerRow",
    11: "DeltaPerColumn",
    12: "ScalePerRow",
    13: "ScalePerColumn",
    14: "WarpRectilinear2",
}
#: No pattern of colours or of black levels repeats less often than every so many samples.
LONGEST_PATTERN = 8
#: A polynomial has a degree of at most 8.
_MOST_TERMS = 9
#: Opcodes are big-endian in every file. Each starts with its code, a version, flags and the size of its parameters.
_COUNT, _HEADER = struct.Struct(">I"), struct.Struct(">I8xI")
#: The top, left, bottom and right of the area that an opcode acts on, its planes, and its steps down and across.
_AREA = struct.Struct(">4i8x2I")
#: What a gain map has between its area and its gains: its points down and across, their places, and its planes.
_GAIN_MAP = struct.Struct(">2I32xI")


class Opcode(NamedTuple):
    """Holds one step that a raw developer applies to the samples. `stored` is all of its bytes."""

    code: int
    stored: bytes

    @property
    def name(self) -> str:
        """The opcode's name in the DNG specification."""
        return _NAMES.get(self.code, f"number {self.code}")

    @property
    def parameters(self) -> bytes:
        """The bytes after the opcode's header."""
        return self.stored[_HEADER.size :]


def split(data: bytes) -> Iterator[Opcode]:
    """Yield the opcodes of a list. Raises `struct.error` unless they fill it, apart from zeros at the end."""
    at = _COUNT.size
    for _ in range(_COUNT.unpack_from(data)[0]):
        code, size = _HEADER.unpack_from(data, at)
        (stored,) = struct.unpack_from(f"{_HEADER.size + size}s", data, at)
        yield Opcode(code, stored)
        at += len(stored)
    if any(data[at:]):
        raise struct.error("bytes follow the last opcode")


def join(opcodes: list[Opcode]) -> bytes:
    """Return the list that has these opcodes."""
    return _COUNT.pack(len(opcodes)) + b"".join(opcode.stored for opcode in opcodes)


def _covers_everything(parameters: bytes, width: int, height: int) -> bool:
    """Return whether an opcode's area is the whole picture, or all of one colour of its mosaic."""
    top, left, bottom, right, down, across = _AREA.unpack_from(parameters)
    if (top, left, bottom, right, down, across) == (0, 0, 0, 0, 1, 1):  # the specification's way to say so
        return True
    if max(down, across) > LONGEST_PATTERN:
        return False
    return top < down and left < across and bottom > height - down and right > width - across


def _is_flat(values: bytes, planes: int = 1) -> bool:
    """Return whether a table of 32-bit numbers has the same ones at every point."""
    if not planes or not values or len(values) % (4 * planes):
        return False
    points = np.frombuffer(values, ">u4").reshape(-1, planes)
    return bool((points == points[0]).all())


def never_falls(curve: ArrayLike) -> bool:
    """Return whether a tone curve keeps the order of its levels. One that does not can single out an object."""
    return bool((np.diff(np.asarray(curve, float)) >= 0).all())


def _is_a_rising_curve(coefficients: bytes, white: int) -> bool:
    terms = np.frombuffer(coefficients, ">f8")
    if len(terms) > _MOST_TERMS:
        return False
    with np.errstate(all="ignore"):
        return never_falls(np.polyval(terms[::-1], np.linspace(0, white, 4096)).clip(0, white))


def acts_alike_everywhere(opcode: Opcode, width: int, height: int, white: int) -> bool:
    """Return whether an opcode treats all parts of a picture alike. Its samples run from 0 to `white`."""
    name, parameters = opcode.name, opcode.parameters
    after_area = parameters[_AREA.size :]
    try:
        if name == "FixBadPixelsConstant":
            return True
        if name == "FixBadPixelsList":
            return struct.unpack(">4x2I", parameters) == (0, 0)
        if name == "TrimBounds":
            return struct.unpack(">4i", parameters) == (0, 0, height, width)
        if name == "MapTable":
            table = np.frombuffer(after_area[_COUNT.size :], ">u2")
            return _covers_everything(parameters, width, height) and never_falls(table)
        if name == "MapPolynomial":
            return _covers_everything(parameters, width, height) and _is_a_rising_curve(
                after_area[_COUNT.size :], white
            )
        if name == "GainMap":
            planes = _GAIN_MAP.unpack_from(after_area)[2]
            return _covers_everything(parameters, width, height) and _is_flat(
                after_area[_GAIN_MAP.size :], planes
            )
        if name.startswith(("DeltaPer", "ScalePer")):
            return _covers_everything(parameters, width, height) and _is_flat(after_area[_COUNT.size :])
    except (struct.error, ValueError):
        pass
    return False
