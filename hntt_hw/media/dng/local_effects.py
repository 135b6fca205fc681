"""This module finds the tags with which a DNG can hide or paint part of its picture without changing a sample.

Each function here lists such tags as items that make the file not authentic, and takes them out of `tags`.
"""

import math
import re
import struct
from dataclasses import replace

from ..exif import Tag
from ..inventory import Reader
from . import opcodes
from .entries import LONG, RATIONAL, Entry, Tags, integer, numbers, value_bytes
from .opcodes import LONGEST_PATTERN
from .tags import GAIN_TABLES, OPCODE_LISTS, USER_CROP, name_of

#: Sensors have a margin that developers do not show. On each axis, a crop may hide less than this share of the side.
_BORDER_SHARE = 1 / 10
#: A small picture may lose this many pixels instead, if that is at most a quarter of the side.
_BORDER_PIXELS = 16
#: The settings in XMP with which Lightroom, Camera Raw and darktable crop, warp, shade, mask or retouch a picture.
_LOCAL_SETTINGS = (
    rb"HasCrop|Perspective(?:Scale|Vertical|Horizontal|Rotate|Aspect|Upright|X|Y)|LensManualDistortionAmount"
    rb"|VignetteAmount|RetouchAreas|RetouchInfo|RemoveAreas|RedEyeInfo|BasedCorrections|darktable:(?:masks_)?history"
)
#: One of those, with its value if that is plain text. A closing tag is passed over.
_SETTING = re.compile(
    rb"""</[\w:]*>|(?P<name>%s)\b(?:\s*=\s*["'](?P<quoted>[^"']*)["']|>(?P<text>[^<]*)(?=</)|(?P<empty>\s*/>))?"""
    % _LOCAL_SETTINGS
)


def _is_only_a_border(hidden: float, side: int) -> bool:
    return hidden < _BORDER_SHARE * side or hidden <= min(_BORDER_PIXELS, side / 4)


def _active_area(tags: Tags, width: int, height: int) -> list[float]:
    """Return the top, left, bottom and right of the samples that are not masked from light."""
    return numbers(tags, Tag.ActiveArea, [0, 0, height, width])


def _shown_size(tags: Tags, width: int, height: int) -> tuple[float, float]:
    """Return the width and the height that a developer shows. A crop that makes no sense shows nothing."""
    area, user = _active_area(tags, width, height), numbers(tags, USER_CROP, [0, 0, 1, 1])
    origin = numbers(tags, Tag.DefaultCropOrigin, [0, 0])
    size = numbers(tags, Tag.DefaultCropSize, [width, height])
    are_numbers = all(0 <= value < math.inf for value in (*area, *user, *origin, *size))
    if [len(area), len(user), len(origin), len(size)] != [4, 4, 2, 2] or not are_numbers:
        return 0, 0
    top, left, bottom, right = area
    across = min(size[0], min(right, width) - left - origin[0])
    down = min(size[1], min(bottom, height) - top - origin[1])
    user_top, user_left, user_bottom, user_right = (min(edge, 1) for edge in user)
    return max(0, across) * max(0, user_right - user_left), max(0, down) * max(0, user_bottom - user_top)


def _hides_only_a_border(tags: Tags, width: int, height: int) -> bool:
    across, down = _shown_size(tags, width, height)
    return _is_only_a_border(width - across, width) and _is_only_a_border(height - down, height)


def _widen_active_area(tags: Tags, width: int, height: int) -> None:
    """The patterns of colours and of black levels start at the area's corner, so it moves by whole patterns."""
    old = tags.pop(Tag.ActiveArea)
    area = old.numbers().tolist()
    if len(area) != 4 or not all(0 <= edge < math.inf for edge in area):
        return
    patterns = [[*numbers(tags, tag, []), 1, 1] for tag in (Tag.CFARepeatPatternDim, Tag.BlackLevelRepeatDim)]
    top, left = (
        int(area[axis]) % math.lcm(*(max(1, int(sides[axis])) for sides in patterns)) for axis in (0, 1)
    )
    tags[Tag.ActiveArea] = Entry.of(LONG, [top, left, height, width], old.order)
    for tag, length in (Tag.BlackLevelDeltaH, width - left), (Tag.BlackLevelDeltaV, height - top):
        if tag in tags:  # by now it has one value throughout, once for each column or row of the old area
            tags[tag] = replace(tags[tag], data=tags[tag].data[: value_bytes(tags[tag].kind)] * length)


def _remove_crop(reader: Reader, tags: Tags, width: int, height: int) -> None:
    across, down = _shown_size(tags, width, height)
    crop = f"a crop from {width}×{height} to {across:.0f}×{down:.0f}"
    if _hides_only_a_border(tags, width, height):
        if (across, down) != (width, height):
            reader.found(f"{crop}, which hides only a border", kept_in=("dng",))
        return
    tags.pop(USER_CROP, None)
    if not _hides_only_a_border(tags, width, height):
        tags.pop(Tag.DefaultCropOrigin, None)
        tags.pop(Tag.DefaultCropSize, None)
    if not _hides_only_a_border(tags, width, height):
        _widen_active_area(tags, width, height)
    is_removed = _hides_only_a_border(tags, width, height)
    reader.found(
        crop, disqualifies=True, remedy="" if is_removed else "remove its tag ActiveArea with ExifTool"
    )


def _remove_masked_areas(reader: Reader, tags: Tags, width: int, height: int) -> None:
    """Masked areas show a developer what black is. They belong outside the active area."""
    edges = numbers(tags, Tag.MaskedAreas, [])
    top, left, bottom, right = _active_area(tags, width, height)
    areas = zip(*(edges[n::4] for n in range(4)), strict=False)
    if any(
        max(top, its_top) < min(bottom, its_bottom) and max(left, its_left) < min(right, its_right)
        for its_top, its_left, its_bottom, its_right in areas
    ):
        reader.found("masked areas within the picture", disqualifies=True)
        del tags[Tag.MaskedAreas]


def _remove_black_patterns(reader: Reader, tags: Tags) -> None:
    for tag, lines in (Tag.BlackLevelDeltaH, "column"), (Tag.BlackLevelDeltaV, "row"):
        if len(set(numbers(tags, tag, []))) > 1:
            reader.found(f"a black level for each {lines} ({name_of(tag)})", disqualifies=True)
            del tags[tag]
    if not all(side <= LONGEST_PATTERN for side in numbers(tags, Tag.BlackLevelRepeatDim, [])):
        reader.found("a map of black levels (BlackLevelRepeatDim)", disqualifies=True)
        order, levels = tags.pop(Tag.BlackLevelRepeatDim).order, numbers(tags, Tag.BlackLevel, [0])
        mean = round(256 * min(max(0, sum(levels) / len(levels)), 0xFFFF))
        tags[Tag.BlackLevel] = Entry.of(RATIONAL, [mean, 256] * integer(tags, Tag.SamplesPerPixel, 1), order)
    if not all(side <= LONGEST_PATTERN for side in numbers(tags, Tag.CFARepeatPatternDim, [])):
        remedy = "develop it to a 16-bit TIFF or PNG"
        reader.found("a mosaic pattern that is larger than DNG allows", disqualifies=True, remedy=remedy)
        del tags[Tag.CFARepeatPatternDim]


def _remove_opcodes(reader: Reader, tags: Tags, width: int, height: int) -> None:
    top, left, bottom, right = map(int, _active_area(tags, width, height))
    for tag in (tag for tag in OPCODE_LISTS if tag in tags):
        # The first list acts on the stored samples. The others act on the active area, scaled to run from 0 to 1.
        picture = (width, height, 0xFFFF) if tag == Tag.OpcodeList1 else (right - left, bottom - top, 1)
        entry, kept = tags.pop(tag), []
        try:
            listed = list(opcodes.split(entry.data))
        except struct.error:
            reader.found(f"a damaged list of opcodes ({name_of(tag)})", disqualifies=True)
            continue
        for opcode in listed:
            if opcodes.acts_alike_everywhere(opcode, *picture):
                kept.append(opcode)
            else:
                what = "a gain map" if opcode.name == "GainMap" else "an opcode"
                reader.found(
                    f"{what} that acts on a part of the picture ({opcode.name} in {name_of(tag)})",
                    disqualifies=True,
                )
        if kept:
            tags[tag] = replace(entry, data=opcodes.join(kept))


def _remove_gain_tables(reader: Reader, tags: Tags) -> None:
    for tag in (tag for tag in GAIN_TABLES if tag in tags):
        one_point = struct.pack(f"{tags[tag].order}2I", 1, 1)  # it starts with its points down and across
        if not tags[tag].data.startswith(one_point):
            reader.found("a gain map that varies with position (ProfileGainTableMap)", disqualifies=True)
            del tags[tag]


def _has_an_effect(setting: re.Match[bytes]) -> bool:
    if setting["name"] is None or setting["empty"]:
        return False
    value = setting["text"] if setting["quoted"] is None else setting["quoted"]
    neutral = rb"100" if setting["name"] == b"PerspectiveScale" else rb"|[Ff]alse|[+-]?0(\.0*)?"
    return value is None or not re.fullmatch(neutral, value.strip())


def _remove_local_settings(reader: Reader, tags: Tags) -> None:
    # Without its zero bytes, UTF-16 or UTF-32 text reads as ASCII does.
    text = tags[Tag.XMLPacket].data.replace(b"\0", b"") if Tag.XMLPacket in tags else b""
    if any(map(_has_an_effect, _SETTING.finditer(text))):
        reader.found("XMP metadata with a developer's crop, masks or retouching", disqualifies=True)
        del tags[Tag.XMLPacket]


def _remove_falling_table(reader: Reader, tags: Tags) -> None:
    if not opcodes.never_falls(numbers(tags, Tag.LinearizationTable, [])):
        reader.found("a LinearizationTable that turns some bright samples dark", disqualifies=True)
        del tags[Tag.LinearizationTable]


def remove_local_effects(reader: Reader, tags: Tags, width: int, height: int) -> None:
    """List and remove every tag that hides or paints a part of a picture of this size."""
    _remove_black_patterns(reader, tags)
    _remove_crop(reader, tags, width, height)
    _remove_masked_areas(reader, tags, width, height)
    _remove_opcodes(reader, tags, width, height)
    _remove_gain_tables(reader, tags)
    _remove_falling_table(reader, tags)
    _remove_local_settings(reader, tags)
