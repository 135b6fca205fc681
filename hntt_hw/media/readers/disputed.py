"""This module detects alpha that a file stores but does not declare, which only some viewers apply."""

import contextlib

from ..page import Page
from .still import Still


def list_disputed_alpha(reader: Still, page: Page, codec: str) -> None:
    """If `page` was decoded without alpha, list any transparency that FFmpeg's decoder `codec` finds."""
    import av

    if page.frame.alpha is not None:
        return
    with contextlib.suppress(av.FFmpegError):
        decoder = av.VideoCodecContext.create(codec, "r")
        for picture in decoder.decode(av.Packet(reader.source.data[:])):  # type: ignore[attr-defined]
            if (picture.to_ndarray(format="rgba")[..., 3] != 255).any():
                reader.found("undeclared alpha, which some viewers apply", disqualifies=True)
