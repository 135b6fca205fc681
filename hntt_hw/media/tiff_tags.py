"""TIFF tags that the reader and the writer both know."""

from collections.abc import Callable, Mapping
from typing import Any

from PIL import ExifTags

from .exif import Tag

#: The tags of the main directory that describe the picture and not its storage. They travel as EXIF data.
DESCRIPTIVE = (
    *(Tag.ImageDescription, Tag.Make, Tag.Model, Tag.Software, Tag.DateTime, Tag.Artist, Tag.Copyright),
    *(Tag.DocumentName, Tag.HostComputer, Tag.Rating, Tag.WhitePoint, Tag.PrimaryChromaticities),
    *(Tag.XPTitle, Tag.XPComment, Tag.XPAuthor, Tag.XPKeywords, Tag.XPSubject),
)
XMP, IPTC = 700, 33723


def as_stored(value: Any) -> Any:
    """Pillow reads text as Latin-1 and writes it as ASCII, which would turn µm into ??m."""
    return value.encode("latin-1", "replace") if isinstance(value, str) and not value.isascii() else value


def descriptive_tags(
    main: Mapping[int, Any], follow: Callable[[int, Any], Mapping[int, Any]]
) -> dict[int, Any]:
    """`follow` gives the directory behind a pointer, from the pointer's tag and value."""
    tags: dict[int, Any] = {tag: as_stored(main[tag]) for tag in DESCRIPTIVE if tag in main}
    for pointer in ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo:
        if pointer in main:
            tags[pointer] = inner = dict(follow(pointer, main[pointer]))
            if (interop := ExifTags.IFD.Interop) in inner:
                inner[interop] = dict(follow(interop, inner[interop]))
    return tags
