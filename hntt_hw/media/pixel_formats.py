"""FFmpeg's pixel formats as planes of samples."""

import re

import av
import numpy as np
from numpy.typing import NDArray

from ..model.frame import Frame
from ..model.options import Colour
from ..support.errors import InputError
from .recording import SUBSAMPLING

_PLANAR = re.compile(r"(gray|gbra?p|yuva?(?P<chroma>444|422|420|411|410|440)p)((?P<depth>10|12|14|16)le)?")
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


def storable(picture: av.VideoFrame) -> av.VideoFrame:
    """`picture` with every sample as it is, writable, and in a format that `planes_of` and FFV1 know."""
    name = picture.format.name
    if name.startswith("yuvj"):  # the same planes, under an old name for full range
        result = av.VideoFrame(picture.width, picture.height, name.replace("j", ""))
        for old, new in zip(picture.planes, result.planes, strict=True):
            _rows(new, "u1")[...] = _rows(old, "u1")
        result.color_range, result.colorspace = 2, picture.colorspace
        return result
    target = _SAME_SAMPLES.get(name, re.sub("be$", "le", name))
    if not _PLANAR.fullmatch(target) and target not in _PACKED:
        raise InputError(
            f"the pixel format {name} is not supported; it needs 8, 10, 12, 14 or 16 bits a sample"
        )
    picture = picture.reformat(format=target) if target != name else picture
    picture.make_writable()
    return picture


def planes_of(picture: av.VideoFrame) -> Frame:
    """Views of the samples of a `storable` picture."""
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
    """A copy of a grey or YCbCr `frame`, in the pixel format that has its layout."""
    picture = av.VideoFrame(frame.shape[1], frame.shape[0], name)
    planes = [*frame.planes, *([] if frame.alpha is None else [frame.alpha])]
    for old, new in zip(planes, picture.planes, strict=True):
        _rows(new, old.dtype.str)[...] = old
    return picture
