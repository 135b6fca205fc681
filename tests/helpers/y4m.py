"""Writes frames as Y4M, without the package's own writer."""

from tests.helpers.streams import HEIGHT, WIDTH


def y4m(path, frames):
    """Write 4:2:2 frames of the test streams' size to a Y4M file, and return its path."""
    body = b"".join(b"FRAME\n" + b"".join(plane.tobytes() for plane in frame.planes) for frame in frames)
    path.write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 C422\n".encode() + body)
    return path
