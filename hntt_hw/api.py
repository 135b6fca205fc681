"""The public functions: marking and checking NumPy arrays, and files.

An image is uint8 or uint16, of shape (height, width) or (height, width, channels): grey, grey and alpha,
RGB or RGBA, or with `cmyk` CMYK with or without alpha. `depth` says that uint16 holds 10, 12 or 14 bits.
A check finds the depth by itself, at either end of the 16 bits, but a `depth` that is given has to match.
No function changes its arguments, and bad input raises `InputError`.
"""

import os
import secrets
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .check.arrays import ArrayJudge, ImageOrPlanes, native
from .check.buffers import BufferJudge
from .check.depths import DepthFinder, verify_against
from .check.file_verdict import FileVerdict
from .check.files import examine
from .check.live.history import FrameVerdict, History
from .check.repair import files as repairing
from .check.repair.results import RepairedFile, RepairedImage
from .mark.files import MarkedFile, mark_file
from .mark.rewriting import Target
from .mark.scheme import Scheme
from .media.raw.format import RawFormat
from .model.fast import keyed, pattern
from .model.frame import Frame
from .model.keyed import as_stream_id, image_id
from .model.options import DEFAULT_PATTERN
from .model.repair.damage import FrameUnderRepair
from .model.repair.preparing import prepare_picture
from .model.repair.restorer import Restorer
from .model.verdict import Verdict
from .support.errors import InputError
from .support.outputs import as_path, check_outputs

Name = str | os.PathLike[str]


def _keyed_scheme(key: bytes | Name) -> tuple[Scheme, bytes]:
    scheme = Scheme.of(key, None)
    if scheme.key is None:
        raise InputError("a key must be 16 bytes, or a key file")
    return scheme, scheme.key


def _checked_raw(raw: RawFormat | None) -> RawFormat | None:
    if raw is not None and not isinstance(raw, RawFormat):
        raise InputError(f"`raw` must be a RawFormat, such as RawFormat('SRGGB10P', 1920, 1080), not {raw!r}")
    return raw


def embed(
    image: NDArray,
    watermark: str | ArrayLike = DEFAULT_PATTERN,
    *,
    overflow: str = "step-down",
    depth: int | None = None,
    cmyk: bool = False,
) -> NDArray:
    """`image` marked by the paper's scheme. `watermark` is 16 digits, or a 2-D array of trits to be tiled."""
    marked = native(image, copy=True)
    pattern.embed(Frame.view(marked, depth=depth, cmyk=cmyk), pattern.as_watermark(watermark), overflow)
    return marked


def extract(marked: NDArray, original: NDArray, *, cmyk: bool = False) -> NDArray[np.uint8]:
    """The watermark as trits: shape (height, width) for grey, else one channel for each colour plane."""
    planes = pattern.extract(Frame.view(native(marked), cmyk=cmyk), Frame.view(native(original), cmyk=cmyk))
    return planes[0] if len(planes) == 1 else np.dstack(planes)


def verify(
    marked: NDArray,
    original: NDArray,
    watermark: str | ArrayLike = DEFAULT_PATTERN,
    *,
    depth: int | None = None,
    cmyk: bool = False,
) -> Verdict:
    """Check by the paper's scheme, which misses any change by a multiple of 3."""
    frames = [Frame.view(native(image), depth=depth, cmyk=cmyk) for image in (marked, original)]
    check = partial(pattern.verify, watermark=pattern.as_watermark(watermark))
    return verify_against(frames[0], frames[1], check, is_depth_stated=depth is not None)[1]


def generate_key() -> bytes:
    """A new 16-byte key."""
    return secrets.token_bytes(16)


def embed_keyed(
    image: NDArray,
    key: bytes,
    *,
    stream_id: int | None = None,
    frame: int = 0,
    depth: int | None = None,
    cmyk: bool = False,
    repairable: bool = False,
) -> NDArray:
    """`image` marked by the keyed scheme. With `repairable`, the key's holder can undo changes, redactions too.

    `stream_id` is random unless given. Never give two pictures the same key, `stream_id` and `frame`:
    blocks could then be copied between them unseen.
    """
    marked = native(image, copy=True)
    identity = image_id(secrets.randbits(64) if stream_id is None else stream_id, frame)
    planes = Frame.view(marked, depth=depth, cmyk=cmyk)
    if repairable:
        prepare_picture(planes, key, identity)
    keyed.embed(planes, key, identity)
    return marked


def verify_keyed(
    image: ImageOrPlanes, key: bytes, *, depth: int | None = None, cmyk: bool = False
) -> Verdict:
    """Check an image, or a tuple or list of Y, Cb and Cr planes, by the keyed scheme, which needs no original.

    If the array was passed in the wrong form, such as BGR or YUYV, the verdict's `explanation` says so.
    """
    return ArrayJudge(key).check(image, depth, cmyk=cmyk)[1]


def repair_keyed(
    image: NDArray, key: bytes, *, depth: int | None = None, cmyk: bool = False
) -> RepairedImage:
    """A copy of `image` in which all that its repair data can restore is as it was marked."""
    result = native(image, copy=True)
    frame = Frame.view(result, depth=depth, cmyk=cmyk)
    placement, before = DepthFinder().verify(frame, key, is_depth_stated=depth is not None)
    restorer, left = Restorer(surveys=True), before.mask
    (damage,) = *restorer.add(FrameUnderRepair.of(placement.samples(), key, before)), *restorer.finish()
    if damage.has_repair_data:
        placement.way.repack(damage.restored(), placement.stored)
        left = placement.verify(key).mask
    return RepairedImage(
        image=result, repairable=damage.has_repair_data, repaired=before.mask & ~left, unrepaired=left
    )


class StreamChecker:
    """Checks a live stream's frames as they come, by the rule of `watch`, in constant memory.

    `key` is 16 bytes or a key file. `stream_id` is a number, or hexadecimal as in a verdict; without it, the
    first stream that is seen is followed. With `raw`, each frame is a buffer of bytes in that `RawFormat`.
    """

    def __init__(
        self, key: bytes | Name, stream_id: int | str | None = None, *, raw: RawFormat | None = None
    ) -> None:
        _, secret = _keyed_scheme(key)
        raw = _checked_raw(raw)
        self._arrays = ArrayJudge(secret)
        self._buffers = BufferJudge(secret, raw) if raw else None
        self._history = History(secret, None if stream_id is None else as_stream_id(stream_id))

    def _judge(self, frame: Any, depth: int | None) -> tuple[Frame, Verdict]:
        if self._buffers is None:
            return self._arrays.check(frame, depth)
        try:
            return self._buffers.check(frame, depth)
        except InputError:
            self._history.rule.disqualify()  # a frame that was cut short is still part of the stream
            raise

    def check(
        self, frame: ImageOrPlanes | bytes | bytearray | memoryview, depth: int | None = None
    ) -> FrameVerdict:
        """Return the verdict on the next frame. Nothing of the frame is kept.

        Args:
            frame: An image, or a tuple or list of the planes Y, Cb and Cr, which alpha may follow. If the checker
                has a raw format, it is instead any object with the buffer protocol that holds exactly one frame.
            depth: The bits a sample at which the frame must have been marked. By default it is found.

        Raises:
            InputError: The frame is malformed. After a raw buffer has been refused, the stream is not authentic.
        """
        picture, verdict = self._judge(frame, depth)
        return self._history.add(self._history.check_whole(picture, verdict), None)

    @property
    def authentic(self) -> bool:
        """Whether there have been frames, all authentic, with none skipped."""
        return self._history.authentic

    def __bool__(self) -> bool:
        return self.authentic


def embed_file(
    source: Name,
    target: Name,
    key: bytes | Name | None = None,
    *,
    watermark: str | Name | ArrayLike | None = None,
    depth: int | None = None,
    force: bool = False,
    repairable: bool = False,
    raw: RawFormat | None = None,
) -> MarkedFile:
    """Mark an image or a video into `target`, as `hntt-hw embed` does.

    `key` is 16 bytes or a key file. Without one, the paper's scheme is used, with `watermark`. Nothing is
    printed: what was left out is in the result's `notes`. With `raw`, both files are frames of that `RawFormat`.
    """
    scheme = Scheme.of(key, watermark, repairable=repairable)
    check_outputs([as_path(target)], [as_path(source), *scheme.files])
    output = Target.named(as_path(target), is_raw=_checked_raw(raw) is not None)
    return mark_file(as_path(source), output, scheme, raw=raw, depth=depth, force=force)


def verify_file(
    path: Name,
    key: bytes | Name | None = None,
    *,
    original: Name | None = None,
    watermark: str | Name | ArrayLike | None = None,
    first_frame: int = 0,
    raw: RawFormat | None = None,
) -> FileVerdict:
    """Check an image or a video under `key`, or by the paper's scheme against `original`.

    With `raw`, the file is frames of that `RawFormat`.
    """
    scheme = Scheme.of(key, watermark, original=None if original is None else as_path(original))
    tally = examine([as_path(path)], scheme, raw=_checked_raw(raw), first_frame=first_frame, forecasts=True)
    return tally.verdict(os.fspath(path))


def repair_file(
    source: Name,
    target: Name,
    key: bytes | Name,
    *,
    first_frame: int = 0,
    force: bool = False,
    raw: RawFormat | None = None,
) -> RepairedFile:
    """Restore an image or a video into `target`, as `hntt-hw repair` does. The result's `path` is None if it cannot.

    With `raw`, both files are frames of that `RawFormat`.
    """
    scheme, _ = _keyed_scheme(key)
    check_outputs([as_path(target)], [as_path(source), *scheme.files])
    return repairing.repair_file(
        as_path(source), as_path(target), scheme, raw=_checked_raw(raw), first_frame=first_frame, force=force
    )
