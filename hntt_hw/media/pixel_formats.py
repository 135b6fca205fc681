"""This module presents pictures in FFmpeg's pixel formats as planes of samples."""

import re

import av
import numpy as np
from numpy.typing import NDArray

from ..model.frame import Frame
from ..model.options import DEPTHS, Colour
from ..support.errors import InputError
from .recording import SUBSAMPLING

_PLANAR = re.compile(r"(gray|gbra?p|yuva?(?P<chroma>444|422|420|411|410|440)p)((?P<depth>10|12|14|16)le)?")
_BAYER = re.compile(r"bayer_(?P<order>[rgb]{4})(8|16(?P<end>le|be))")
_PACKED = {"bgr0": "bgr0", "bgra": "bgra", "ya8": "ya", "rgb48le": "rgb", "rgba64le": "rgba"}

#: Formats that neither FFV1 nor Y4M stores, and the one that holds the very same samples in another order.
_SAME_SAMPLES = {
    **dict.fromkeys(("rgb24", "bgr24", "rgb0", "0rgb", "0bgr", "gbrp"), "bgr0"),
    **dict.fromkeys(("rgba", "argb", "abgr", "gbrap", "pal8"), "bgra"),
    **dict.fromkeys(("yuyv422", "uyvy422", "yvyu422", "nv16"), "yuv422p"),
    **dict.fromkeys(("nv12", "nv21"), "yuv420p"),
    "p010le": "yuv420p10le",
}


def _rows(plane: av.video.plane.VideoPlane, dtype: str, per_pixel: int = 1) -> NDArray:
    samples = np.frombuffer(
        memoryview(plane), dtype, plane.height * plane.line_size // np.dtype(dtype).itemsize
    )
    return samples.reshape(plane.height, -1)[:, : plane.width * per_pixel]


def bayer_order(picture: av.VideoFrame) -> str | None:
    """Return the order of the colours, such as RGGB, if the picture is a sensor's mosaic."""
    bayer = _BAYER.fullmatch(picture.format.name)
    return bayer["order"].upper() if bayer else None


def lacks_its_palette(picture: av.VideoFrame) -> bool:
    """Return whether the samples are indices into no palette. That is how FFmpeg stores a mosaic in an AVI."""
    return picture.format.name == "pal8" and not any(bytes(picture.planes[1]))


def _mosaic_as_grey(picture: av.VideoFrame, end: str | None) -> av.VideoFrame:
    """Copy the samples as they are. FFmpeg's own conversion to grey would first interpolate the colours."""
    name, stored, copied = (
        ("gray16le", {"le": "<u2", "be": ">u2"}[end], "<u2") if end else ("gray", "u1", "u1")
    )
    result = av.VideoFrame(picture.width, picture.height, name)
    _rows(result.planes[0], copied)[...] = _rows(picture.planes[0], stored)
    return result


def _unsupported(format: av.VideoFormat) -> InputError:
    if any(component.bits not in DEPTHS for component in format.components):
        cause = "it needs 8, 10, 12, 14 or 16 bits a sample"
    else:
        cause = (
            "its samples are arranged in a way that is not read, so have FFmpeg convert it to a planar format"
        )
    return InputError(f"the pixel format {format.name} is not supported; {cause}")


def storable(picture: av.VideoFrame) -> av.VideoFrame:
    """Return `picture` with the same samples, but writable and in a format that `planes_of` and FFV1 know."""
    name = picture.format.name
    if bayer := _BAYER.fullmatch(name):
        return _mosaic_as_grey(picture, bayer["end"])
    if lacks_its_palette(picture):
        return _mosaic_as_grey(picture, None)
    if name.startswith("yuvj"):  # the same planes, under an old name for full range
        result = av.VideoFrame(picture.width, picture.height, name.replace("j", ""))
        for old, new in zip(picture.planes, result.planes, strict=True):
            _rows(new, "u1")[...] = _rows(old, "u1")
        result.color_range = 2
        result.colorspace = picture.colorspace
        return result
    target = _SAME_SAMPLES.get(name, re.sub("be$", "le", name))
    if not _PLANAR.fullmatch(target) and target not in _PACKED:
        raise _unsupported(picture.format)
    picture = picture.reformat(format=target) if target != name else picture
    picture.make_writable()
    return picture


def planes_of(picture: av.VideoFrame) -> Frame:
    """Return a frame whose planes are views of the samples of a picture that came from `storable`."""
    name = picture.format.name
    if planar := _PLANAR.fullmatch(name):
        depth = int(planar["depth"] or 8)
        planes = [_rows(plane, "u1" if depth == 8 else "<u2") for plane in picture.planes]
        if name.startswith("gray"):
            return Frame((planes[0],), depth, Colour.GREY)
        alpha = planes[3] if len(planes) > 3 else None
        if name.startswith("gbr"):
            return Frame((planes[2], planes[0], planes[1]), depth, Colour.RGB, alpha)
        return Frame(tuple(planes[:3]), depth, Colour.YCBCR, alpha, SUBSAMPLING[planar["chroma"]])

    order, depth = _PACKED[name], 16 if name.endswith("le") else 8
    rows = _rows(picture.planes[0], "u1" if depth == 8 else "<u2", len(order))
    channel = {letter: rows[:, n :: len(order)] for n, letter in enumerate(order)}
    if "y" in channel:
        return Frame((channel["y"],), depth, Colour.GREY, channel["a"])
    return Frame((channel["r"], channel["g"], channel["b"]), depth, Colour.RGB, channel.get("a"))


def from_planes(frame: Frame, name: str) -> av.VideoFrame:
    """Return a copy of `frame` in the planar pixel format that has its layout."""
    picture = av.VideoFrame(frame.shape[1], frame.shape[0], name)
    copy = planes_of(picture)
    for old, new in zip((*frame.planes, frame.alpha), (*copy.planes, copy.alpha), strict=True):
        if new is not None:
            new[...] = old
    return picture
