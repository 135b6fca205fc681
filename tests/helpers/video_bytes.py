"""Changes the headers of video files."""

import struct
from pathlib import Path


def with_matrix(path, *matrix):
    """Overwrite the matrix that rotates or flips the first track of an MP4 or MOV file."""
    data = bytearray(Path(path).read_bytes())
    struct.pack_into(
        ">4i", data, data.index(b"tkhd") + 44, *(int(value * 65536) for value in (*matrix[:2], 0, matrix[2]))
    )
    struct.pack_into(">i", data, data.index(b"tkhd") + 60, int(matrix[3] * 65536))
    Path(path).write_bytes(data)
