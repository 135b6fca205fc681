"""Writes DNG files with other people's libraries: tifffile, with imagecodecs for compression, and PiDNG."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

WHITE, ACTIVE_AREA, CROP_ORIGIN, CROP_SIZE, OPCODES_2 = 50717, 50829, 50719, 50720, 51009
_MATRIX = (32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570)
_FILE_TAGS = {
    271: ("s", 0, "Test"),
    272: ("s", 0, "Camera"),
    50706: ("B", 4, (1, 4, 0, 0)),
    50708: ("s", 0, "Test camera"),
    50721: ("2i", 9, [number for numerator in _MATRIX for number in (numerator, 10000)]),
    50728: ("2I", 3, (4, 5, 1, 1, 2, 3)),
    50778: ("H", 1, 21),
}
_MOSAIC_TAGS = {33421: ("H", 2, (2, 2)), 33422: ("B", 4, (0, 1, 1, 2))}


def longs(*values):
    """Return a tag's type, count and value for these 32-bit integers, as tifffile takes them."""
    return "I", len(values), values


def blob(data):
    """Return a tag's type, count and value for these raw bytes, as tifffile takes them."""
    return 7, len(data), data


def jpeg(width, height):
    """Return the bytes of a plain red JPEG of this size."""
    Image.new("RGB", (width, height), "red").save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


def _listed(tags):
    return [(tag, *value, True) for tag, value in tags.items()]


def _lossless_pieces(samples, bits, tile, components):
    """Yield each tile or strip as a lossless JPEG. A mosaic may be two components of half the width."""
    height, width = tile
    for top in range(0, len(samples), height):
        for left in range(0, samples.shape[1], width):
            piece = np.zeros((height, width, *samples.shape[2:]), samples.dtype)
            part = samples[top : top + height, left : left + width]
            piece[: len(part), : part.shape[1]] = part
            piece = piece.reshape(height, -1, components or piece.size // (height * width))
            yield imagecodecs.jpeg8_encode(piece, lossless=True, bitspersample=bits)


def _patch(path, page_of, changes):
    with tifffile.TiffFile(path, mode="r+b") as file:
        for tag, value in changes.items():
            page_of(file).tags[tag].overwrite(value)


def write_dng(
    path, samples, bits=16, *, preview=None, tags=None, file_tags=None, lossless=None, how=None, **layout
):
    """Write samples as a DNG file, with tifffile.

    If there is a `preview`, it goes in the main directory and the samples go in a sub-directory. Giving
    `lossless` turns on lossless JPEG compression. Its value is the number of components in each JPEG, or 0
    for one component per channel.
    """
    is_mosaic = samples.ndim == 2
    raw_tags = (_MOSAIC_TAGS if is_mosaic else {}) | (tags or {})
    main_tags = _FILE_TAGS | (file_tags or {})
    # tifffile would not let a JPEG be anything but an ordinary picture, so those tags are set afterwards.
    patches = {262: 32803 if is_mosaic else 34892}
    options = {"photometric": "minisblack" if is_mosaic else "rgb", "metadata": None, **layout}
    if lossless is not None:
        options |= {"shape": samples.shape, "dtype": samples.dtype, "compression": "zlib"}
        options.setdefault("rowsperstrip", len(samples))
        patches |= {259: 7, 258: bits if is_mosaic else (bits,) * 3}
        data = _lossless_pieces(
            samples, bits, layout.get("tile") or (options["rowsperstrip"], samples.shape[1]), lossless
        )
    else:
        data, options["bitspersample"] = samples, bits if bits % 8 else None
    with tifffile.TiffWriter(path, **(how or {})) as file:
        if preview is not None:
            file.write(preview, subfiletype=1, subifds=1, metadata=None, extratags=_listed(main_tags))
        file.write(
            data, extratags=_listed(raw_tags if preview is not None else main_tags | raw_tags), **options
        )
    _patch(path, lambda file: file.pages[0] if preview is None else file.pages[0].pages[0], patches)


def write_with_pidng(path, samples, bits, *, white=None):
    """Write a mosaic as Picamera2 does."""
    core = pytest.importorskip(
        "pidng.core", reason="PiDNG could not be installed, since it needs a C compiler"
    )
    height, width = samples.shape
    values = {
        "ImageWidth": width,
        "ImageLength": height,
        "TileWidth": width,
        "TileLength": height,
        "Orientation": 1,
        "PhotometricInterpretation": 32803,
        "SamplesPerPixel": 1,
        "BitsPerSample": bits,
        "CFARepeatPatternDim": [2, 2],
        "CFAPattern": [0, 1, 1, 2],
        "BlackLevel": 16,
        "WhiteLevel": white or (1 << bits) - 1,
        "ColorMatrix1": [[numerator, 10000] for numerator in _MATRIX],
        "CalibrationIlluminant1": 21,
        "AsShotNeutral": [[4, 5], [1, 1], [2, 3]],
        "Make": "Test",
        "Model": "Camera",
    }
    tags, writer = core.DNGTags(), core.RAW2DNG()
    for name, value in values.items():
        tags.set(getattr(core.Tag, name), value)
    writer.options(tags, path="")
    writer.convert(samples.astype(np.uint16), filename=str(path))


def stored_samples(path):
    """Return the samples and the tags of a DNG's main directory, as tifffile reads them."""
    with tifffile.TiffFile(path) as file:
        return file.pages[0].asarray(), {tag.code: tag.value for tag in file.pages[0].tags}


def opcode_list(*opcodes):
    """Return the tag that lists these opcodes, all flagged as optional. Each is a code and its parameters."""
    parts = (struct.pack(">4I", code, 0x01030000, 1, len(given)) + given for code, given in opcodes)
    return blob(struct.pack(">I", len(opcodes)) + b"".join(parts))


def area(top=0, left=0, bottom=64, right=128, step=1):
    """Return the bytes with which an opcode says which rectangle of the picture it applies to."""
    return struct.pack(">4i4I", top, left, bottom, right, 0, 1, step, step)


def gain_map(gains, where=None):
    """Return a GainMap opcode that has 2×2 points with these gains."""
    return 9, (where or area()) + struct.pack(">2I4dI4f", 2, 2, 1, 1, 0, 0, 1, *gains)
