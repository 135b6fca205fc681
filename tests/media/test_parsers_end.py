"""Files that once took for ever, or would with a naive parser. Each runs in a process of its own, under a cap."""

import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from hntt_hw.media.ebml import Id, encode

ROOT = Path(__file__).parents[2]

pytestmark = [pytest.mark.posix, pytest.mark.slow]


def box(kind, content=b"", size=None):
    if size:
        return struct.pack(">I4sQ", 1, kind, size) + content
    return struct.pack(">I4s", 8 + len(content), kind) + content


def long_box(path):
    links = box(b"iref", bytes(4) + box(b"dimg", bytes(6), size=1 << 62))
    path.write_bytes(box(b"ftyp", b"heic\0\0\0\0") + box(b"meta", bytes(4) + links))


def overlapping_boxes(path):
    tracks = box(b"trak", box(b"tref", size=1 << 40)) * 50_000
    path.write_bytes(box(b"ftyp", b"isom\0\0\0\0") + box(b"moov", tracks))


def kinds_of_chunk(path):
    Image.new("L", (32, 32)).save(path, "PNG")
    letters = b"abcdefghijklmnopqrstuvwxyz"
    kinds = [bytes([a, b, c - 32, d]) for a in letters[:3] for b in letters for c in letters for d in letters]
    chunks = b"".join(struct.pack(">I4sI", 0, kind, zlib.crc32(kind)) for kind in kinds)
    path.write_bytes((data := path.read_bytes())[:-12] + chunks + data[-12:])


def nested_indexes(path):
    """Each index lies inside the one before, so each holds all the entries that follow."""
    count, header = 20_000, 12
    entry = len(encode(Id.SEEK, encode(Id.SEEK_POSITION, 0)))
    body = b"".join(
        Id.SEEK_HEAD.to_bytes(4)
        + (1 << 56 | (count - n) * (header + entry) - header).to_bytes(8)
        + encode(Id.SEEK, encode(Id.SEEK_POSITION, (n + 1) * (header + entry)))
        for n in range(count)
    )
    path.write_bytes(encode(Id.HEADER, b"") + encode(Id.SEGMENT, body))


def shared_tags(path):
    blob, count = 1 << 20, 50_000
    entries = struct.pack("<H", 1) + struct.pack("<HHII", 700, 7, blob, 8)
    chain = b"".join(entries + struct.pack("<I", 8 + blob + 18 * n) for n in range(1, count))
    path.write_bytes(b"II*\0" + struct.pack("<I", 8 + blob) + bytes(blob) + chain + entries + bytes(4))


def nested_description(path):
    tifffile.imwrite(path, np.zeros((32, 32), "u1"), description="[" * 100_000, metadata=None)


def many_pages(path):
    tifffile.imwrite(path, np.zeros((4000, 32, 32), "u1"), compression="zlib")


def many_frames(path):
    frames = [Image.new("L", (32, 32), 255 * (n % 2)) for n in range(4000)]
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:])


def capped():
    import resource

    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


@pytest.mark.parametrize(
    ("make", "status", "words"),
    [
        (long_box, 2, "damaged"),
        (overlapping_boxes, 2, "not an image or a video"),
        (kinds_of_chunk, 2, "over 4096 kinds"),
        (nested_indexes, 2, "the limit"),
        (shared_tags, 2, "the limit"),
        (nested_description, 0, "marked"),
        (many_pages, 0, "4000 frames"),
        (many_frames, 0, "4000 frames"),
    ],
)
def test_a_hard_file(tmp_path, make, status, words):
    make(tmp_path / "in")
    command = [sys.executable, "-m", "hntt_hw", "embed", "in", "out.tif"]
    result = subprocess.run(command, cwd=tmp_path, preexec_fn=capped, capture_output=True, text=True)
    assert (result.returncode, words in result.stdout + result.stderr) == (status, True), result.stderr


def test_fuzzing(tmp_path, tool):
    tool("ffmpeg", "-version")
    command = [sys.executable, "-m", "tests.media.fuzz", tmp_path, "700"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    assert (result.returncode, " 0 failures" in result.stdout) == (0, True), (
        result.stdout + result.stderr[-3000:]
    )
