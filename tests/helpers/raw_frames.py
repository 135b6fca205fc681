"""Makes marked raw sensor frames, and packs them for MIPI without using any of the product's packing code."""

from pathlib import Path

import numpy as np

import hntt_hw
from hntt_hw.media.sample import photograph

KEY = bytes(range(16))


def mosaic(depth, width=128, height=64):
    """Return an RGGB mosaic of the sample photograph, with noise in the bits that the photograph lacks."""
    picture = photograph()[60 : 60 + height, 150 : 150 + width].astype(np.uint16)
    rows, columns = np.indices((height, width))
    samples = np.take_along_axis(picture, (rows % 2 + columns % 2)[..., None], axis=2)[..., 0]
    samples = samples << depth - 8 | np.random.default_rng(0).integers(
        1 << depth - 8, size=samples.shape, dtype="u2"
    )
    return samples.astype("u1" if depth == 8 else "u2")


def marked_mosaics(depth, count=2, *, first=0, width=128, height=64, **how):
    """Return `count` marked copies of the mosaic, with frame numbers that start at `first`."""
    scene = mosaic(depth, width, height)
    return [
        hntt_hw.embed_keyed(scene, KEY, stream_id=5, frame=first + n, depth=depth, **how)
        for n in range(count)
    ]


def mipi10(samples, stride=None, *, order=(0, 1, 2, 3)):
    """Pack lines as Linux's pixfmt-srggb10p describes, and pad them with 0xAA. `order` places the low bits."""
    groups = samples.reshape(len(samples), -1, 4)
    low = sum((groups[..., n] & 3) << 2 * place for n, place in enumerate(order))
    return padded(np.dstack([groups >> 2, low]).astype("u1").reshape(len(samples), -1), stride)


def padded(lines, stride=None):
    """Return the bytes of these lines, with each line padded to `stride` bytes with 0xAA."""
    lines = np.ascontiguousarray(lines).view("u1")
    return np.pad(
        lines, ((0, 0), (0, (stride or lines.shape[1]) - lines.shape[1])), constant_values=0xAA
    ).tobytes()


def flags(name, width=128, height=64, stride=None):
    """Return the command-line options that describe a raw file in the named format."""
    return ["--raw", name, "--frame-size", f"{width}x{height}", *(["--stride", stride] if stride else [])]


def noise_file(path, raw, count=2):
    """Write frames of noise that are valid in the format `raw`, with noise in their unused bits too."""
    data = np.random.default_rng(1).integers(256, size=count * raw.frame_bytes, dtype="u1")
    if depth := raw.depth_in_words:
        layout = raw.entry.layout
        words = data.view(f"{layout.byte_order}u2")
        words[...] = words >> 16 - depth << (16 - depth if layout.is_at_the_top else 0)
    Path(path).write_bytes(data)
    return data
