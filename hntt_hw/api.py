"""The public functions, which mark, verify and repair NumPy arrays and files.

An image is a uint8 or uint16 array of shape (height, width) or (height, width, channels). One to four
channels are grey, grey with alpha, RGB and RGBA. With `cmyk`, four or five channels are CMYK and CMYK with
alpha.

A uint16 array may hold samples of 10, 12 or 14 bits. To mark such an array, put the samples in the low bits
and give `depth`. Verification finds the depth by itself, at either end of the 16 bits. If you do give
`depth`, the mark must have that depth.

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
    """Return a copy of an image that is marked by the paper's scheme.

    The paper's scheme has no key, so it does not stop a forger. Use `embed_keyed` for that.

    Args:
        image: The image to mark.
        watermark: The pattern to embed: 16 digits from 0 to 2 for one 4×4 block, or a 2-D array of such
            values. The pattern is repeated to cover the image.
        overflow: What to do with a sample that marking would raise above white. "step-down" lowers it by 3.
            "wrap" drops its top bit, which turns it nearly black.
        depth: The bits per sample, if a uint16 image holds 10, 12 or 14 in its low bits.
        cmyk: Whether the channels are CMYK.

    Returns:
        The marked image, with the shape and sample type of `image`.

    Raises:
        InputError: An argument is malformed, or a sample does not fit in `depth` bits.
    """
    marked = native(image, copy=True)
    pattern.embed(Frame.view(marked, depth=depth, cmyk=cmyk), pattern.as_watermark(watermark), overflow)
    return marked


def extract(marked: NDArray, original: NDArray, *, cmyk: bool = False) -> NDArray[np.uint8]:
    """Return the watermark that the paper's scheme has put into an image.

    Args:
        marked: The marked image.
        original: The image as it was before marking.
        cmyk: Whether the channels are CMYK.

    Returns:
        A value from 0 to 2 for each colour sample. The shape is (height, width) for a grey image, and
        otherwise has one channel for each colour plane. The values in a partial block at an edge mean
        nothing.

    Raises:
        InputError: An image is malformed, or the two differ in size, depth or colour planes.
    """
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
    """Verify an image by the paper's scheme, which compares it with its original.

    This scheme cannot detect a sample that was changed by a multiple of 3.

    Args:
        marked: The image to verify.
        original: The image as it was before marking.
        watermark: The pattern that was given to `embed`.
        depth: The bits per sample at which a uint16 image must have been marked. By default it is found.
        cmyk: Whether the channels are CMYK.

    Returns:
        The verdict, which is true if every block verifies.

    Raises:
        InputError: An argument is malformed, or the two images differ in size, depth or colour planes.
    """
    frames = [Frame.view(native(image), depth=depth, cmyk=cmyk) for image in (marked, original)]
    check = partial(pattern.verify, watermark=pattern.as_watermark(watermark))
    return verify_against(frames[0], frames[1], check, is_depth_stated=depth is not None)[1]


def generate_key() -> bytes:
    """Return a new random secret key of 16 bytes."""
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
    """Return a copy of an image that is marked by the keyed scheme.

    Never give two pictures the same `key`, `stream_id` and `frame`. A forger could then copy blocks from one
    to the other without being detected.

    Args:
        image: The image to mark. It must be at least 32×32 pixels.
        key: The secret key of 16 bytes.
        stream_id: An unsigned 64-bit number that names the picture or recording. By default it is random.
        frame: The picture's number within its recording, as an unsigned 32-bit number.
        depth: The bits per sample, if a uint16 image holds 10, 12 or 14 in its low bits.
        cmyk: Whether the channels are CMYK.
        repairable: Whether to add repair data. Whoever holds the key can then undo changes with
            `repair_keyed`, and that includes deliberate redactions.

    Returns:
        The marked image, with the shape and sample type of `image`.

    Raises:
        InputError: An argument is malformed, the image is too small, or a sample does not fit in `depth`
            bits.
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
    """Verify an image by the keyed scheme, which needs no original.

    Args:
        image: An image, or a video frame as a tuple or list of the planes Y, Cb and Cr, which alpha may
            follow.
        key: The secret key of 16 bytes.
        depth: The bits per sample at which a uint16 image must have been marked. By default it is found.
        cmyk: Whether the channels are CMYK.

    Returns:
        The verdict, which is true if every block verifies. If the array was passed in the wrong form, such as
        BGR or YUYV, it is not authentic and the verdict's `explanation` names the form.

    Raises:
        InputError: An argument is malformed, or the image is smaller than 32×32 pixels.
    """
    return ArrayJudge(key).check(image, depth, cmyk=cmyk)[1]


def repair_keyed(
    image: NDArray, key: bytes, *, depth: int | None = None, cmyk: bool = False
) -> RepairedImage:
    """Restore the changed blocks of an image that was marked with `repairable=True`.

    Args:
        image: The image to repair.
        key: The secret key of 16 bytes.
        depth: The bits per sample at which a uint16 image must have been marked. By default it is found.
        cmyk: Whether the channels are CMYK.

    Returns:
        A copy of the image, with masks of the blocks that were restored and of those that still fail.
        Restored blocks are exactly as they were after marking. Without repair data, the copy is unchanged.

    Raises:
        InputError: An argument is malformed, or the image is smaller than 32×32 pixels.
    """
    result = native(image, copy=True)
    frame = Frame.view(result, depth=depth, cmyk=cmyk)
    placement, before = DepthFinder().verify(frame, key, is_depth_stated=depth is not None)
    restorer = Restorer(surveys=True)
    left = before.mask
    (damage,) = *restorer.add(FrameUnderRepair.of(placement.samples(), key, before)), *restorer.finish()
    if damage.has_repair_data:
        placement.packing.repack(damage.restored(), placement.stored)
        left = placement.verify(key).mask
    return RepairedImage(
        image=result, repairable=damage.has_repair_data, repaired=before.mask & ~left, unrepaired=left
    )


class StreamChecker:
    """Verifies the frames of a live stream one at a time, as `hntt-hw watch` does, in constant memory.

    Besides changed blocks, it detects frames that are skipped, replayed or taken from another stream. The
    checker itself is true while `authentic` is.

    Args:
        key: The secret key, as 16 bytes or as the name of a key file.
        stream_id: The stream to expect, as a number or as the hexadecimal digits that a verdict shows. By
            default the checker follows the first stream that it sees.
        raw: The format of the frames, if they will be passed as buffers of bytes and not as arrays.

    Raises:
        InputError: An argument is malformed, or the key file cannot be read.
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
        """Whether at least one frame has come, every frame was authentic, and none was skipped."""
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
    """Mark an image or a video file, as `hntt-hw embed` does, but without printing anything.

    Args:
        source: The file to mark. It is not changed.
        target: The file to write. Its suffix chooses the format.
        key: The secret key, as 16 bytes or as the name of a key file. Without a key the paper's scheme is
            used, which does not stop a forger.
        watermark: For the paper's scheme only: 16 digits from 0 to 2, a 2-D array of such values, or the name
            of a watermark file.
        depth: The bits per sample, if the file holds 10, 12 or 14 in 16-bit words.
        force: Whether to replace an existing `target` without keeping a backup.
        repairable: Whether to add repair data. This needs a key.
        raw: The format of the frames, if `source` has no header. `target` is written in the same format,
            unless its name ends in `.dng`.

    Returns:
        What was written. Its `notes` list whatever in `source` could not be carried over.

    Raises:
        InputError: An argument is malformed, `source` cannot be read, or `target` cannot be written.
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
    """Verify an image or a video file, as `hntt-hw verify` does, but without printing anything.

    Give `key` for the keyed scheme, or `original` for the paper's scheme.

    Args:
        path: The file to verify.
        key: The secret key, as 16 bytes or as the name of a key file.
        original: For the paper's scheme only: the file as it was before marking.
        watermark: For the paper's scheme only: the watermark that was given to `embed_file`.
        first_frame: The frame number with which a recording must start.
        raw: The format of the frames, if the file has no header.

    Returns:
        The verdict, which is true if the file is authentic.

    Raises:
        InputError: An argument is malformed, or a file cannot be read. A tampered file raises nothing.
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
    """Restore the changed blocks of an image or a video file, as `hntt-hw repair` does.

    Nothing is written if a marked frame might be lost, or if the output would fail and has no repair data.

    Args:
        source: The file to repair. It is not changed.
        target: The file to write. Its suffix chooses the format.
        key: The secret key, as 16 bytes or as the name of a key file.
        first_frame: The frame number with which a recording must start.
        force: Whether to replace an existing `target` without keeping a backup.
        raw: The format of the frames, if `source` has no header. `target` is written in the same format,
            unless its name ends in `.dng`.

    Returns:
        The outcome, which is true if an authentic file was written. Its `path` is None if nothing was
        written.

    Raises:
        InputError: An argument is malformed, `source` cannot be read, or `target` cannot be written.
    """
    scheme, _ = _keyed_scheme(key)
    check_outputs([as_path(target)], [as_path(source), *scheme.files])
    return repairing.repair_file(
        as_path(source), as_path(target), scheme, raw=_checked_raw(raw), first_frame=first_frame, force=force
    )
