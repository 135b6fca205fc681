"""This module reads PBM, PGM and PPM, in both their text and their binary forms."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..limits import check_size
from ..page import Page
from .still import Still

_GAP = rb"(?:\s|#[^\r\n]*+)++"
_HEADER = re.compile(
    rb"\s*+P(?:([14])%b(\d+)%b(\d+)|([2356])%b(\d+)%b(\d+)%b(\d+))(?:#[^\r\n]*+)?\s" % ((_GAP,) * 5)
)
_BIT, _NUMBER = re.compile(rb"(?:%b)?([01])" % _GAP), re.compile(rb"(?:%b)?(\d{1,9})" % _GAP)


def _widen(samples: NDArray, largest: int) -> NDArray:
    """Scale to 8 bits, or to 16 if `largest` needs more, so that white stays white."""
    dtype, white = ("u1", 255) if largest < 256 else ("u2", 65535)
    if largest == white:
        return samples.astype(dtype)
    return (np.arange(largest + 1) / largest * white).round().astype(dtype)[samples]


class Pnm(Still):
    """Reads a PBM, PGM or PPM file. Pictures that follow one another in the file are its pages."""

    def _plain(self, token: re.Pattern[bytes], at: int, count: int) -> tuple[NDArray, int]:
        samples = np.empty(count, np.uint32)
        for n in range(count):
            if not (found := token.match(self.source.data, at)):
                raise self.source.truncated()
            samples[n], at = int(found[1]), found.end()
        return samples, at

    def _raw(self, dtype: str, at: int, count: int) -> tuple[NDArray, int]:
        if (end := at + count * np.dtype(dtype).itemsize) > len(self.source.data):
            raise self.source.truncated()
        return np.frombuffer(self.source.data, dtype, count, at), end

    def decode(self) -> Iterator[Page]:
        """Yield each picture, scaled to 8 or 16 bits."""
        at = pixels = 0
        while header := _HEADER.match(self.source.data, at):
            fields = (int(field) for field in header.groups() if field)
            kind, width, height, largest = itertools.islice(itertools.chain(fields, [1]), 4)
            if not (width and height and 0 < largest < 65536):
                raise self.damaged("its size or its largest value is out of range")
            check_size(self.name, pixels := pixels + width * height)
            count = width * height * (3 if kind in (3, 6) else 1)
            if kind <= 3:
                samples, at = self._plain(_BIT if kind == 1 else _NUMBER, header.end(), count)
            elif kind == 4:
                packed, at = self._raw("u1", header.end(), height * -(-width // 8))
                samples = np.unpackbits(packed.reshape(height, -1), axis=1, count=width)
            else:
                samples, at = self._raw("u1" if largest < 256 else ">u2", header.end(), count)
            if samples.max() > largest:
                raise self.damaged(f"a sample is above its largest value, {largest}")
            samples = 1 - samples if kind in (1, 4) else samples
            yield Page(_widen(samples, largest).reshape(height, width, -1))
        if not at:
            raise self.damaged("its header is not whole")
        self.found_after(at)


READER = Pnm
