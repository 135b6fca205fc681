"""This module reads a TIFF directory's metadata: EXIF, XMP, IPTC, georeferencing and calibration."""

import contextlib
import json
import re
import struct
from collections.abc import Iterable
from typing import Any

from PIL import ExifTags, Image

from .. import exif
from ..exif import Tag
from ..inventory import CREDENTIALS
from ..page import Page
from ..tiff_tags import DESCRIPTIVE, IPTC, XMP, as_stored, descriptive_tags
from .directories import Directories, Directory, first, several
from .still import Still

NO_DATA, C2PA = 42113, 52545
_GEO = (33550, 33922, 34264, 34735, 34736, 34737, 42112, NO_DATA, 50844)
_IMAGEJ_COUNTS, _IMAGEJ = 50838, 50839
_LAYERS = 37724
_RESOLUTION = (Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit)
_PLACE = (Tag.PageName, 286, 287, Tag.PageNumber)
#: Tags that say how the samples are stored, which the writer decides afresh.
_STORAGE = {
    *(
        254,
        255,
        256,
        257,
        258,
        259,
        262,
        263,
        266,
        273,
        274,
        277,
        278,
        279,
        280,
        281,
        284,
        292,
        293,
        317,
        320,
    ),
    *(
        322,
        323,
        324,
        325,
        330,
        332,
        334,
        338,
        339,
        340,
        341,
        347,
        512,
        529,
        530,
        531,
        532,
        32997,
        32998,
        50674,
    ),
}
_HANDLED = {
    *(
        *_STORAGE,
        *DESCRIPTIVE,
        *_GEO,
        *_RESOLUTION,
        *_PLACE,
        _IMAGEJ_COUNTS,
        _IMAGEJ,
        _LAYERS,
        XMP,
        IPTC,
        C2PA,
    ),
    *(Tag.InterColorProfile, ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo),
}


def description(directory: Directory) -> str:
    """Return the image description, which is where ImageJ, OME and tifffile describe a whole file."""
    return str(directory.get(Tag.ImageDescription, ""))


def _stored_bytes(directory: Directory, tag: int) -> bytes | None:
    """Return a tag's bytes, whatever type it claims to have. IPTC records are often declared as integers."""
    return directory._tagdata.get(tag) or None


def tifffile_fields(text: str) -> dict[str, Any]:
    """Return the fields of a description that tifffile wrote, or an empty dictionary for any other text."""
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) and "shape" in fields else {}


def _without_shape(text: str) -> str | None:
    """Return the description without tifffile's fields about the input's shape, or None if nothing is left."""
    if not (fields := tifffile_fields(text)):
        return text
    rest = {name: value for name, value in fields.items() if name not in ("shape", "truncated", "axes")}
    return json.dumps(rest) if rest else None


def _has_overlay(directory: Directory) -> bool:
    """Return whether ImageJ's own tag holds an overlay or a selection, going by the table at its start."""
    table = (_stored_bytes(directory, _IMAGEJ) or b"")[: first(directory, _IMAGEJ_COUNTS, 0)]
    return bool(re.search(rb"over|revo|roi | ior", table))


def take_metadata(
    reader: Still, page: Page, directory: Directory, loader: Directories, is_reshaped: bool
) -> None:
    """Copy the metadata of `directory` into `page`, and tell `reader` of each item that the mark does not cover.

    `is_reshaped` says that the samples will be written in an array of another shape than the one that was stored.
    """

    def keep(tags: Iterable[int]) -> bool:
        kept = {tag: (directory.tagtype[tag], as_stored(directory[tag])) for tag in tags if tag in directory}
        page.tiff_tags.update(kept)
        return bool(kept)

    text, turned = description(directory), first(directory, Tag.Orientation, 1) != 1
    tags = descriptive_tags(directory, loader.load)
    if text and (is_reshaped or turned) and (rest := _without_shape(text)) != text:
        tags = {
            tag: value for tag, value in (tags | {Tag.ImageDescription: rest}).items() if value is not None
        }
    (block := Image.Exif()).update(tags)
    with contextlib.suppress(struct.error, TypeError):
        page.exif = block.tobytes().removeprefix(b"Exif\0\0") if tags else None
    if tags and not page.exif:
        reader.found("damaged EXIF data")
    page.xmp = _stored_bytes(directory, XMP)
    page.iptc = _stored_bytes(directory, IPTC)
    page.icc = _stored_bytes(directory, Tag.InterColorProfile)
    page.dpi = exif.resolution(directory)
    page.big_endian = directory.prefix == b"MM"

    if not page.dpi:  # without a unit, the figures still give the shape
        with contextlib.suppress(KeyError, TypeError, ValueError):
            reader.found_resolution(
                float(directory[Tag.XResolution]), float(directory[Tag.YResolution]), ("tif",)
            )
    if not (turned and page.dpi):
        keep(_RESOLUTION)
    if keep(_PLACE):
        reader.found("a page's name, number or position", kept_in=("tif",))
    if any(tag in directory for tag in _GEO):
        # They place the stored grid, which turning would change.
        reader.found("GeoTIFF georeferencing", kept_in=("tif",) if not turned and keep(_GEO) else ())
    if NO_DATA in directory:
        caveat = "the nodata value is kept, but marking moves most samples off it; mask by a range of ±2"
        reader.found("a nodata value", kept_in=() if turned else ("tif",), caveat=caveat)
    if text.startswith("ImageJ="):
        reader.found("ImageJ calibration", kept_in=("tif",))
    if re.search(r"<(\w+:)?OME\b", text):
        reader.found("OME calibration", kept_in=("tif",))
    if _has_overlay(directory):
        reader.found_unread("an ImageJ overlay, with the labels and colour tables beside it")
    elif keep((_IMAGEJ_COUNTS, _IMAGEJ)):
        reader.found("ImageJ labels and colour tables", kept_in=("tif",))
    if C2PA in directory:
        reader.found(CREDENTIALS)
    if _LAYERS in directory:
        reader.found_unread("Photoshop layers")
    if Tag.ColorMap in directory and several(directory.get(Tag.PhotometricInterpretation)) != (3,):
        reader.found("a colour map that only some viewers apply", disqualifies=True)
    if others := sorted(set(directory) - _HANDLED):
        reader.found(f"TIFF tags {', '.join(map(str, others))}")
