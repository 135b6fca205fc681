"""This module lists the pictures in a DNG beside the sensor's samples. Most viewers show one of these instead."""

import base64
import re
from collections.abc import Callable, Iterator
from functools import partial

from ...model.frame import Frame
from ..exif import Tag
from ..inventory import Reader, Unread
from . import jpeg_headers
from .entries import Tags, integer
from .samples import JPEG_XL, LOSSY_JPEG, pieces_of, size_of
from .tags import DATA_POINTERS, LINEAR, MOSAIC

#: A picture that is no longer than this on either side is a thumbnail, which is allowed.
THUMBNAIL_SIDE = 256
_THUMBNAIL_WARNING = (
    "its thumbnail is not covered by the mark, and many viewers show that in place of the samples"
)
ADVICE = (
    "The sensor's samples verify, but most viewers show the preview instead. "
    "To remove the preview, run `hntt-hw repair IN OUT.dng --key KEYFILE`"
)
_BASE64_JPEG = re.compile(rb"/9j/(?:[A-Za-z0-9+/\s]++|&#\w+;)*+")
#: By NewSubfileType, the pictures that are not previews.
_ROLES = {
    4: "a transparency mask",
    5: "the transparency mask of a preview",
    8: "a depth map",
    9: "a depth map",
    16: "an enhanced picture",
    0x10004: "a semantic mask",
}
#: The values of PhotometricInterpretation for a mask, a depth map and a semantic mask.
_MASKS = (4, 51177, 52527)


def is_raw(tags: Tags) -> bool:
    """Return whether a directory holds samples that a developer can take for the sensor's."""
    return integer(tags, Tag.PhotometricInterpretation, 0) in (MOSAIC, LINEAR)


def _found_preview(reader: Reader, width: int, height: int) -> str | None:
    """List a thumbnail or a preview. Return the item, if it is a preview."""
    if max(width, height) <= THUMBNAIL_SIDE:
        reader.found(f"a thumbnail of {width}×{height}", warning=_THUMBNAIL_WARNING)
        return None
    reader.found(what := f"a preview of {width}×{height}", disqualifies=True, advice=ADVICE)
    return what


def _found_directory(reader: Reader, tags: Tags) -> str | None:
    """List one directory's picture. Return the item, unless it is a thumbnail."""
    (width, height), role = size_of(tags), integer(tags, Tag.NewSubfileType, 0)
    if role in _ROLES or integer(tags, Tag.PhotometricInterpretation, 0) in _MASKS:
        reader.found(what := f"{_ROLES.get(role, 'a mask')} of {width}×{height}", disqualifies=True)
    elif is_raw(tags) and not role:
        what = f"a second raw picture of {width}×{height}"
        reader.found(what, disqualifies=True, remedy="save each raw picture as a file of its own")
    elif is_raw(tags) or integer(tags, Tag.Compression, 1) == JPEG_XL or min(width, height) < 1:
        # A developer may take raw samples of any size for the picture. The others may be of any size at all.
        reader.found(what := f"a preview of {width}×{height}", disqualifies=True, advice=ADVICE)
    else:
        return _found_preview(reader, width, height)
    return what


def _is_lossy(reader: Reader, tags: Tags) -> bool:
    header = jpeg_headers.header_at(reader.source.data, integer(tags, min(DATA_POINTERS & set(tags)), 0))
    if header and header.process != jpeg_headers.LOSSLESS:
        return True
    return integer(tags, Tag.Compression, 1) == LOSSY_JPEG


def list_pictures(reader: Reader, others: list[Tags], frames_of: Callable[[Tags], Iterator[Frame]]) -> None:
    """List the pictures in the directories `others`, and every JPEG anywhere else, as in a maker note.

    `frames_of` decodes a directory. A repair uses it to make sure that it loses no marked picture.
    """
    listed: set[int] = set()
    for tags in (tags for tags in others if Tag.StripOffsets in tags or Tag.TileOffsets in tags):
        if what := _found_directory(reader, tags):
            listed.update(start for start, _ in pieces_of(tags))
            if not _is_lossy(reader, tags) and integer(tags, Tag.BitsPerSample, 1) > 1:
                reader.unread.append(Unread(what, decode=partial(frames_of, tags)))
    # A thumbnail's own JPEG is not passed over, because it can be larger than its tags say.
    for start, header in jpeg_headers.viewable_jpegs(reader.source.data):
        if start not in listed:
            _found_preview(reader, header.width, header.height)


def holds_a_preview(data: bytes) -> bool:
    """Return whether a tag's bytes include a JPEG that is larger than a thumbnail, as it is or as XMP encodes it."""
    encoded = (re.sub(rb"&#\w+;|\s", b"", text) for text in _BASE64_JPEG.findall(data))
    decoded = b"".join(base64.b64decode(text[: len(text) // 4 * 4]) for text in encoded)
    headers = (header for part in (data, decoded) for _, header in jpeg_headers.viewable_jpegs(part))
    return any(max(header.width, header.height) > THUMBNAIL_SIDE for header in headers)
