"""The TIFF reader and the TIFF writer share these tags and helpers."""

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
    """Return a tag's value in a form that Pillow will write back unchanged.

    Pillow reads text as Latin-1 and writes it as ASCII, which would turn µm into ??m.
    """
    return value.encode("latin-1", "replace") if isinstance(value, str) and not value.isascii() else value


def descriptive_tags(
    main: Mapping[int, Any], follow: Callable[[int, Any], Mapping[int, Any]]
) -> dict[int, Any]:
    """Return the tags of `main` that describe the picture, with its EXIF and GPS directories nested inside.

    `follow` takes a pointer's tag and value, and returns the directory that it points to.
    """
    tags: dict[int, Any] = {tag: as_stored(main[tag]) for tag in DESCRIPTIVE if tag in main}
    for pointer in ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo:
        if pointer in main:
            tags[pointer] = inner = dict(follow(pointer, main[pointer]))
            if (interop := ExifTags.IFD.Interop) in inner:
                inner[interop] = dict(follow(interop, inner[interop]))
    return tags
