"""This module has the layouts in which samples share bytes: MIPI's, GenICam's, streams of bits, and v210."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...model.fast.unpacking import BitField, GroupFields, bytes_for, unpack_bits
from ...model.frame import Frame
from ...model.options import Colour
from .layouts import PLANE_LETTERS, Bytes, Layout


@dataclass(frozen=True, kw_only=True)
class PackedSamples(Layout):
    """Describes a layout whose lines repeat a short group of bytes.

    Attributes:
        group_bytes: The bytes in a group.
        fields: For each plane, where the bits of each of its samples lie in a group.
        is_bit_stream: Whether a line may end within a group.
        runs_on: Whether a line that ends within a byte is followed at once by the next, unless a stride is given.
        alignment: The layout's definition pads each line to a multiple of this many bytes.
    """

    group_bytes: int
    fields: tuple[GroupFields, ...]
    is_bit_stream: bool = False
    runs_on: bool = False
    alignment: int = 1

    @property
    def group_pixels(self) -> int:
        """The pixels in a group."""
        return len(self.fields[0])

    def line_bytes(self, width: int) -> int:
        """Return the bytes that hold a line's samples, without padding."""
        if self.is_bit_stream:
            return bytes_for(self.fields[0], self.group_bytes, width)
        return math.ceil(width / self.group_pixels) * self.group_bytes

    def usual_stride(self, width: int) -> int:
        """Return the bytes in a line, rounded up to the alignment that the format asks for."""
        return math.ceil(self.line_bytes(width) / self.alignment) * self.alignment

    def unused_bits(self, width: int) -> list[str]:
        """Return words for the bits within a line that belong to no sample."""
        unused, used = [], self.depth * sum(map(len, self.fields))
        if used < 8 * self.group_bytes:
            unused.append(
                f"the spare bits between the samples, {8 * self.group_bytes - used} in each {self.group_bytes} bytes"
            )
        if width % self.group_pixels:
            unused.append("the spare bits after the last sample of a line")
        return unused

    def unpack(self, data: Bytes, width: int, height: int, stride: int) -> Frame:
        """Return a frame with a copy of the samples in `data`."""
        lines = data[: height * stride].reshape(height, stride)
        planes = tuple(
            unpack_bits(lines, fields, self.group_bytes, self.plane_shape(letter, width, height)[1])
            for letter, fields in zip(PLANE_LETTERS[self.colour], self.fields, strict=True)
        )
        return Frame(planes, self.depth, self.colour, subsampling=self.subsampling)

    def pack(self, frame: Frame, data: Bytes, stride: int) -> None:
        """Write the frame's samples into `data`, and leave its other bits as they are."""
        lines = data[: frame.shape[0] * stride].reshape(-1, stride)
        for plane, samples in zip(frame.planes, self.fields, strict=True):
            for place, fields in enumerate(samples):
                values = np.ascontiguousarray(plane[:, place :: len(samples)])
                for field in fields:
                    mask = np.uint8((1 << field.bits) - 1 << field.low_bit)
                    bits = (values >> field.sample_bit).astype(np.uint8) << field.low_bit & mask
                    stored = lines[:, field.byte :: self.group_bytes][:, : values.shape[1]]
                    stored[...] = stored & ~mask | bits


def _low_bit_first(start: int, bits: int) -> tuple[BitField, ...]:
    """Return the fields of a number that begins at bit `start` of a stream that fills each byte from its low end."""
    fields, done = [], 0
    while done < bits:
        byte, low_bit = divmod(start + done, 8)
        fields.append(BitField(byte, low_bit, min(8 - low_bit, bits - done), done))
        done += fields[-1].bits
    return tuple(fields)


def _high_bit_first(start: int, bits: int) -> tuple[BitField, ...]:
    """The same for a stream that fills each byte from its high end, and has a number's high bit first."""
    return tuple(
        BitField(field.byte, 8 - field.low_bit - field.bits, field.bits, bits - field.sample_bit - field.bits)
        for field in _low_bit_first(start, bits)
    )


def _by_plane(order: str, samples: list[tuple[BitField, ...]], colour: Colour) -> tuple[GroupFields, ...]:
    """Share out the samples of a group among the planes. `order` has a plane's letter for each sample."""
    return tuple(
        tuple(fields for letter, fields in zip(order, samples, strict=True) if letter == wanted)
        for wanted in PLANE_LETTERS[colour]
    )


def mipi(depth: int) -> PackedSamples:
    """Return MIPI CSI-2's layout: the high 8 bits of each sample of a group, and then all their low bits."""
    low_bits, count = depth - 8, 8 // math.gcd(depth, 8)
    samples = tuple(
        (BitField(n, 0, 8, low_bits), *_low_bit_first(8 * count + n * low_bits, low_bits))
        for n in range(count)
    )
    size = count * depth // 8
    description = f"{depth} bits, MIPI-packed: {count} samples in {size} bytes, with the low bits last"
    return PackedSamples(description=description, depth=depth, group_bytes=size, fields=(samples,))


def gige_vision(depth: int) -> PackedSamples:
    """Return GigE Vision's "Packed" layout, in which two samples share the byte between their high bytes."""
    low_bits = depth - 8
    first = BitField(0, 0, 8, low_bits), BitField(1, 0, low_bits, 0)
    second = BitField(2, 0, 8, low_bits), BitField(1, 4, low_bits, 0)
    description = f"{depth} bits: 2 samples in 3 bytes, with the low bits in the middle byte"
    return PackedSamples(description=description, depth=depth, group_bytes=3, fields=((first, second),))


@functools.cache
def bit_stream(depth: int, *, is_low_bit_first: bool) -> PackedSamples:
    """Return the layout of grey samples that follow each other with no gap, as GenICam and DNG pack them."""
    count, fields_at = 8 // math.gcd(depth, 8), _low_bit_first if is_low_bit_first else _high_bit_first
    return PackedSamples(
        description=f"{depth} bits, in one stream with the {'low' if is_low_bit_first else 'high'} bit first",
        depth=depth,
        group_bytes=count * depth // 8,
        fields=(tuple(fields_at(n * depth, depth) for n in range(count)),),
        is_bit_stream=True,
        runs_on=is_low_bit_first,
    )


def interleaved_stream(depth: int, order: str, colour: Colour) -> PackedSamples:
    """Return the layout of colour samples that follow each other in this order, high bit first, as in RFC 4175."""
    subsampling = (order.count("Y") - 1, 0) if colour == Colour.YCBCR else (0, 0)
    order *= 8 // math.gcd(len(order) * depth, 8)
    return PackedSamples(
        description=f"{depth} bits, in one stream with the high bit first",
        depth=depth,
        colour=colour,
        subsampling=subsampling,
        group_bytes=len(order) * depth // 8,
        fields=_by_plane(order, [_high_bit_first(n * depth, depth) for n in range(len(order))], colour),
    )


def v210() -> PackedSamples:
    """Return the layout of 10-bit 4:2:2 from SDI cards, which has three samples in each 32-bit word."""
    samples = [_low_bit_first(32 * word + 10 * place, 10) for word in range(4) for place in range(3)]
    return PackedSamples(
        description="10-bit 4:2:2: 6 pixels in 16 bytes, and lines padded to 128 bytes",
        depth=10,
        colour=Colour.YCBCR,
        subsampling=(1, 0),
        group_bytes=16,
        fields=_by_plane("UYVY" * 3, samples, Colour.YCBCR),
        alignment=128,
    )
