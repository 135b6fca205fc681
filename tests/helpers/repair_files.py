"""Writes and compares the files that the tests of `repair` use."""

from pathlib import Path

from hntt_hw.media.readers import open_media
from tests.helpers.scenes import same


def frames_of(name):
    """Return all the frames of a picture or video file."""
    with open_media(Path(name)) as reader:
        return list(reader.frames())


def are_the_same(one, other):
    """Return whether two files hold the same samples in every frame."""
    return all(same(*pair) for pair in zip(frames_of(one), frames_of(other), strict=True))


def write_y4m(name, frames):
    """Write 8-bit grey or 4:2:2 frames as a Y4M file."""
    height, width = frames[0].shape
    header = f"YUV4MPEG2 W{width} H{height} F25:1 C{'422' if frames[0].planes[1:] else 'mono'}\n"
    body = b"".join(b"FRAME\n" + b"".join(plane.tobytes() for plane in frame.planes) for frame in frames)
    Path(name).write_bytes(header.encode() + body)
