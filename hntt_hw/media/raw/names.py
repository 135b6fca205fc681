"""This module finds the raw format that a user has named, and lists all the names."""

import difflib
import re
import textwrap

from ...support.errors import InputError
from .catalogue import BAYER_ORDERS, ENTRIES, FAMILIES, Entry

_EXACT = {name: entry for entry in ENTRIES for name in entry.names}
#: V4L2's codes pgAA and pGAA differ only in case. They have one layout, so either will do if the case is wrong.
_ANY_CASE = {name.lower(): entry for name, entry in _EXACT.items()}

#: Names that two tools use for two layouts that are both read. These are refused.
_AMBIGUOUS = {
    "rgb32": "V4L2 means an unused or alpha byte and then R, G, B; give XRGB32 or ARGB32 for that. "
    "FFmpeg means B, G, R and alpha; give bgra for that",
    "bgr32": "V4L2 means B, G, R and then an unused or alpha byte; give XBGR32 or ABGR32 for that. "
    "FFmpeg means R, G, B and alpha; give rgba for that",
    "rgb4": "V4L2 leaves open whether the first of its four bytes is unused or alpha; give XRGB32 or ARGB32",
    "bgr4": "V4L2 leaves open whether the last of its four bytes is unused or alpha; give XBGR32 or ABGR32",
}
#: Names that are read in one tool's meaning, although they may be taken for something else.
_NOTES = {
    "rgb888": "RGB888 is read as libcamera means it, with the bytes B, G, R. For R, G, B, give RGB24",
    "bgr888": "BGR888 is read as libcamera means it, with the bytes R, G, B. For B, G, R, give BGR24",
    "rgb8": "RGB8 is read as GenICam means it, with the bytes R, G, B. FFmpeg's rgb8 cannot hold the mark",
    "bgr8": "BGR8 is read as GenICam means it, with the bytes B, G, R. FFmpeg's bgr8 cannot hold the mark",
    "yuv444": "YUV444 is read as libcamera means it, as three planes. V4L2's YUV444 cannot hold the mark",
}
#: Formats that users will meet and that are not read, each with the cause and the remedy.
_REFUSED = {
    r".*pisp_comp[12]|pc[12][rgbm]": "is the compressed raw format of a Raspberry Pi 5, which is lossy and destroys "
    "the mark. Ask the camera for an unpacked format, such as SRGGB16",
    r"m?jpe?g|mjpg|h26[45]|hevc|.*(dpcm|alaw)8": "is lossy, and destroys the mark. Capture an uncompressed format",
    r"[ax]?(rgb|bgr)(332|444|555|565).*|rgbp": "has fewer than 8 bits a sample, so it cannot hold the mark",
}
_PREFIX = re.compile(r"^(V4L2_PIX_FMT_|AV_PIX_FMT_|(libcamera::)?formats::)", re.IGNORECASE)


def _bare(name: str) -> str:
    """Take off what tools print round a name, as in 'Y10 ' or V4L2_PIX_FMT_Y10."""
    return _PREFIX.sub("", re.sub(r"""[\s'"]""", "", name))


def find_entry(name: str) -> Entry:
    """Return the format that has this name in any letter case, or raise `InputError`."""
    bare = _bare(name)
    if entry := _EXACT.get(bare) or _ANY_CASE.get(bare.lower()):
        return entry
    if meanings := _AMBIGUOUS.get(bare.lower()):
        raise InputError(f"the raw format {bare} is ambiguous. {meanings}")
    for pattern, cause in _REFUSED.items():
        if re.fullmatch(pattern, bare.lower()):
            raise InputError(f"the raw format {bare[:40]} {cause}")
    close = difflib.get_close_matches(bare[:40].lower(), _ANY_CASE, n=3)
    spelled = [known for lower in close for known in _ANY_CASE[lower].names if known.lower() == lower]
    hint = f"; similar names are {', '.join(spelled)}" if spelled else ""
    raise InputError(f"{name[:40]!r} is not a raw format that can be read{hint}. `--raw help` lists them all")


def note_on(name: str) -> str | None:
    """Say which meaning a name was given, if it has more than one."""
    return _NOTES.get(_bare(name).lower())


def listing() -> str:
    """Return the text that `--raw help` prints."""
    introduction = (
        "These are the raw formats. Each entry has the names that V4L2, libcamera, GenICam and FFmpeg use for one "
        "layout, and letter case does not matter. Bayer formats are shown for the order RGGB. The orders "
        f"{', '.join(BAYER_ORDERS[1:])} are named in the same way, as in SBGGR10P, BayerBG12p or pBAA."
    )
    lines = [textwrap.fill(introduction, 100)]
    for family, entries in FAMILIES.items():
        names_by_layout: dict[str, list[str]] = {}
        for entry in entries:
            if entry.bayer_order in (None, BAYER_ORDERS[0]):
                names_by_layout.setdefault(entry.layout.description, []).extend(entry.names)
        lines += ["", family]
        for description, names in names_by_layout.items():
            lines.append(f"  {description}")
            lines.append(
                textwrap.fill(", ".join(names), 100, initial_indent=" " * 6, subsequent_indent=" " * 6)
            )
    lines += ["", "Names with more than one meaning"]
    remarks = [*_NOTES.values(), *(f"{name.upper()} is refused. {why}" for name, why in _AMBIGUOUS.items())]
    lines += [
        textwrap.fill(f"{text}.", 100, initial_indent="  ", subsequent_indent="    ") for text in remarks
    ]
    return "\n".join(lines)
