"""This module sorts a DNG's tags into those that are carried over and those that are left out, and lists both."""

import math
import struct
from collections.abc import Iterable
from fractions import Fraction

from ..exif import Tag
from ..inventory import CREDENTIALS, Reader
from ..tiff_tags import DESCRIPTIVE, IPTC
from . import tags as codes
from .entries import DIRECTORY, WIDE_KINDS, Tags, integer, numbers
from .local_effects import remove_local_effects
from .metadata import DngMetadata, white_levels
from .previews import ADVICE, holds_a_preview
from .samples import size_of
from .tags import name_of
from .tree import Tree

DNG = ("dng",)
_POINTERS = {codes.EXIF, codes.GPS, codes.INTEROPERABILITY}
#: These are needed in every DNG, or have no effect on its picture.
_UNREMARKABLE = {
    *(Tag.DNGVersion, Tag.DNGBackwardVersion, Tag.Orientation, Tag.XResolution, Tag.YResolution),
    *(Tag.ResolutionUnit, Tag.ActiveArea, Tag.DefaultCropOrigin, Tag.DefaultCropSize, codes.USER_CROP),
}
_DISPUTED = "tags on which raw developers disagree"


def _names(tags: set[int]) -> str:
    return ", ".join(map(name_of, sorted(tags)))


def _leave_out(tags: Tags, unwanted: Iterable[int]) -> set[int]:
    """Remove the `unwanted` tags, and return those of them that were there."""
    return {tag for tag in unwanted if tags.pop(tag, None)}


def _list_disputes(reader: Reader, tree: Tree, raw: Tags) -> None:
    """List tags in places where one developer heeds them and another does not."""
    main, disputed = tree.pictures[0], set[int]()
    for tags in tree.pictures:
        disputed |= codes.OTHER_MAKERS & set(tags)
        for tag in codes.POSITIONAL & set(tags):
            if tags[tag] != raw.get(tag, main.get(tag)):
                disputed.add(tag)
    for tags in tree.exif.values():
        disputed |= _leave_out(tags, codes.POSITIONAL | codes.DATA_POINTERS | {Tag.SubIFDs})
    if disputed:
        reader.found(f"{_DISPUTED} ({_names(disputed)})", disqualifies=True)
    if tree.has_repeated_tags:
        reader.found(f"repeated {_DISPUTED}", disqualifies=True)


def _has_a_gain_table(reader: Reader, offset: int) -> bool:
    """Return whether the camera profile at `offset` may have one. A profile is a small TIFF of its own."""
    data = reader.source.data
    order = "<" if data[offset : offset + 2] == b"II" else ">"
    try:
        directory = offset + struct.unpack_from(f"{order}I", data, offset + 4)[0]
        (count,) = struct.unpack_from(f"{order}H", data, directory)
        entries = struct.iter_unpack(f"{order}H10x", data[directory + 2 : directory + 2 + 12 * count])
        return any(tag in codes.GAIN_TABLES for (tag,) in entries)
    except struct.error:
        return True


def _leave_out_extra_profiles(reader: Reader, tags: Tags) -> None:
    if offsets := numbers(tags, codes.EXTRA_PROFILES, []):
        del tags[codes.EXTRA_PROFILES]
        if len(offsets) > 100 or any(_has_a_gain_table(reader, int(offset)) for offset in offsets):
            reader.found("further camera profiles, which may have a gain map", disqualifies=True)
        else:
            reader.found("further camera profiles, beside the main one")


def _leave_out_what_cannot_move(reader: Reader, tags: Tags) -> None:
    """Remove the tags that hold a preview, or that would be wrong in another file."""
    _leave_out(tags, _POINTERS)
    for tag in _leave_out(tags, {tag for tag, entry in tags.items() if holds_a_preview(entry.data)}):
        reader.found(f"the tag {name_of(tag)}, which holds a preview", disqualifies=True, advice=ADVICE)
    unmovable = {tag for tag, entry in tags.items() if entry.kind in (DIRECTORY, *WIDE_KINDS)}
    if unmovable := _leave_out(tags, unmovable | codes.OFFSETS):
        reader.found(f"tags that point into the file ({_names(unmovable)})")


def _list_kept(reader: Reader, tags: Tags, exif: dict[int, Tags]) -> None:
    groups: dict[str, set[int]] = {
        "EXIF data": {*DESCRIPTIVE, Tag.UniqueCameraModel},
        "XMP metadata": {Tag.XMLPacket},
        "IPTC metadata": {IPTC},
    }
    for what, members in groups.items():
        if members & set(tags) or (exif and what == "EXIF data"):
            reader.found(what, kept_in=DNG)
    if others := set(tags).difference(_UNREMARKABLE, *groups.values()):
        what = (
            f"tags that act on the whole picture alike, such as on its colours and levels ({_names(others)})"
        )
        reader.found(what, kept_in=DNG)
    if integer(tags, Tag.Orientation, 1) > 1:
        reader.found("a rotation flag (Orientation)", kept_in=DNG)
    scale = numbers(tags, Tag.DefaultScale, [1, 1])
    if len(scale) == 2 and all(0 < side < math.inf for side in scale):
        shape = Fraction(scale[0]) / Fraction(scale[1])
        reader.found_stretch(shape.limit_denominator(1000) or shape, DNG)


def take_metadata(reader: Reader, tree: Tree, raw: Tags, bits: int) -> DngMetadata:
    """Return what a new file needs beside the samples of the directory `raw`, and list all that the tags hold."""
    _list_disputes(reader, tree, raw)
    # The main directory may be a preview's. Then it has the tags for the whole file, and `raw` has the sensor's.
    tags = tree.pictures[0] | raw
    if Tag.Orientation in tree.pictures[0]:
        tags[Tag.Orientation] = tree.pictures[0][Tag.Orientation]
    remove_local_effects(reader, tags, *size_of(raw))
    _leave_out(tags, codes.STORAGE | codes.ABOUT_A_PREVIEW | codes.OTHER_MAKERS | {codes.C2PA})
    if any(codes.C2PA in directory for directory in tree.pictures):
        reader.found(CREDENTIALS)
    if _leave_out(tags, codes.DIGESTS):
        reader.found("digests of the raw data, which hold only until a sample changes")
    if Tag.OriginalRawFileData in _leave_out(tags, codes.ORIGINAL_FILE):
        reader.found("the camera's original raw file, embedded", disqualifies=True)
    if tree.has_damaged_exif:
        reader.found("damaged EXIF data")
    _leave_out_extra_profiles(reader, tags)
    for directory in tags, *tree.exif.values():
        _leave_out_what_cannot_move(reader, directory)
    _list_kept(reader, tags, tree.exif)

    white = white_levels(tags, bits, integer(raw, Tag.SamplesPerPixel, 1))
    tags.pop(Tag.WhiteLevel, None)
    photometric = integer(raw, Tag.PhotometricInterpretation, 0)
    return DngMetadata(tree.order, photometric, bits, tags, tree.exif, white)
