"""This module reads and writes SDP files (RFC 8866) that describe uncompressed video (RFC 4175)."""

import functools
import ipaddress
import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from ...model.options import KEYED_MIN_SIZE, PAYLOAD_TYPE, RTP_HZ, Colour
from ...support.errors import InputError, require_choice
from ...support.text import decode
from ..raw.packed import PackedSamples, interleaved_stream

_LIMIT, _MOST_PIXELS = 1 << 16, 8192 * 4320
#: The samplings that are received, each with its colour and the order of its samples. U is Cb, and V is Cr.
_SAMPLINGS = {
    "YCbCr-4:2:2": (Colour.YCBCR, "UYVY"),
    "YCbCr-4:4:4": (Colour.YCBCR, "UYV"),
    "RGB": (Colour.RGB, "RGB"),
    "BGR": (Colour.RGB, "BGR"),
}


@dataclass(frozen=True, kw_only=True)
class Session:
    """Says where a stream arrives, and what its packets hold. `str` gives the text of its SDP file."""

    address: str
    port: int
    width: int
    height: int
    depth: int = 8
    payload_type: int = PAYLOAD_TYPE
    rate: Fraction | None = None
    colorimetry: str = "BT601-5"
    sampling: str = "YCbCr-4:2:2"

    @property
    def order(self) -> str:
        """The order in which the samples repeat along a line."""
        return _SAMPLINGS[self.sampling][1]

    @functools.cached_property
    def layout(self) -> PackedSamples:
        """How the samples lie in a group, which is the fewest pixels that fill whole bytes."""
        return interleaved_stream(self.depth, self.order, _SAMPLINGS[self.sampling][0])

    @property
    def line_groups(self) -> int:
        """The number of pixel groups in a line."""
        return self.layout.line_bytes(self.width) // self.layout.group_bytes

    def __str__(self) -> str:
        scope = "/64" if ipaddress.ip_address(self.address).is_multicast else ""
        parameters = f"sampling={self.sampling}; width={self.width}; height={self.height}; depth={self.depth}"
        parameters += f"; colorimetry={self.colorimetry}"
        if self.rate:
            parameters += f"; exactframerate={self.rate}"
        lines = [
            *(
                "v=0",
                f"o=- 0 0 IN IP4 {self.address}",
                "s=hntt-hw camera",
                f"c=IN IP4 {self.address}{scope}",
                "t=0 0",
            ),
            f"m=video {self.port} RTP/AVP {self.payload_type}",
            f"a=rtpmap:{self.payload_type} raw/{RTP_HZ}",
            f"a=fmtp:{self.payload_type} {parameters}",
        ]
        return "".join(f"{line}\r\n" for line in lines)


def _find(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(rf"^[ \t]*{pattern}", text, re.MULTILINE | re.IGNORECASE | re.ASCII)


def _number(name: str, text: str | None, choices: range | tuple[int, ...]) -> int:
    if text is None or not re.fullmatch("[0-9]{1,9}", text):
        raise InputError(f"it gives no number for the {name}")
    require_choice(f"the {name}", int(text), choices)
    return int(text)


def _session(head: str, media: str, payload_type: str) -> Session:
    line = _find(rf"a=fmtp: *{payload_type}[ \t]+(.*)", media)
    pairs = (part.partition("=") for part in (line[1] if line else "").split(";"))
    given = {name.strip().lower(): value.strip() for name, _, value in pairs}
    sampling = next((name for name in _SAMPLINGS if name.lower() == given.get("sampling", "").lower()), None)
    if sampling is None:
        raise InputError(
            f"its sampling is {given.get('sampling', 'not given')[:40]!r}, "
            f"and only these are received: {', '.join(_SAMPLINGS)}"
        )
    if given.get("interlace", "0") != "0":
        raise InputError("its video is interlaced, and only progressive video is received")
    if not (
        connection := _find(r"c=IN +IP[46] +([\w.:-]+)", media) or _find(r"c=IN +IP[46] +([\w.:-]+)", head)
    ):
        raise InputError("it gives no address, in a line such as c=IN IP4 192.168.1.10")
    port = _find(r"m=video +(\d+)", media)
    width, height = (
        _number(side, given.get(side), range(KEYED_MIN_SIZE, 1 << 15)) for side in ("width", "height")
    )
    if width * height > _MOST_PIXELS:
        raise InputError(f"its frames are {width}×{height}, and the limit is as many pixels as 8192×4320")
    rate = re.fullmatch(r"([1-9][0-9]{0,8})(?:/([1-9][0-9]{0,8}))?", given.get("exactframerate", ""))
    return Session(
        address=connection[1],
        port=_number("port", port and port[1], range(1, 1 << 16)),
        width=width,
        height=height,
        depth=_number("depth", given.get("depth"), (8, 10, 12, 16)),
        payload_type=_number("payload type", payload_type, range(128)),
        rate=Fraction(int(rate[1]), int(rate[2] or 1)) if rate else None,
        colorimetry=given.get("colorimetry", "").upper(),
        sampling=sampling,
    )


def read(path: Path) -> Session:
    """Return the first stream of uncompressed video that an SDP file describes."""
    try:
        with path.open("rb") as file:
            raw = file.read(_LIMIT + 1)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; `hntt-hw camera` writes an SDP file"
        ) from error
    try:
        if len(raw) > _LIMIT:
            raise InputError("an SDP file has 64 kB at most")
        head, *sections = re.split(r"(?im)^(?=[ \t]*m=)", "\n".join(decode(raw).splitlines()))
        for media in sections:
            if _find("m=video", media) and (found := _find(rf"a=rtpmap: *(\d+)[ \t]+raw/{RTP_HZ}", media)):
                return _session(head, media, found[1])
        raise InputError("it is not an SDP file for uncompressed video (RFC 4175)")
    except InputError as error:
        raise InputError(
            f"cannot use {path}: {error}; correct that file, or get a new one from the sender"
        ) from error
