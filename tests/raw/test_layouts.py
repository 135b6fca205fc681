"""Each raw layout against its specification, or against a program that we did not write."""

import re
from pathlib import Path
from unittest import mock

import imagecodecs
import numpy as np
import pytest

from hntt_hw import InputError, RawFormat
from hntt_hw.media.raw.catalogue import ENTRIES
from hntt_hw.media.raw.names import find_entry
from hntt_hw.model.fast import kernel
from hntt_hw.model.options import Colour
from tests.helpers.raw_frames import noise_file

LAYOUTS = {entry.layout: entry.names[0] for entry in reversed(ENTRIES)}


def planes_of(raw, data):
    frame = raw.unpack(np.frombuffer(data, "u1"))
    return [*frame.planes, *([] if frame.alpha is None else [frame.alpha])]


# The bytes were worked out from the tables in Linux's pixfmt-srggb10p, -srggb12p, -srggb14p and -yuv-luma,
# and from the table of Mono 12 Packed in Basler's manuals.
@pytest.mark.parametrize(
    ("name", "samples", "stored"),
    [
        ("SRGGB10P", [0x12 << 2, 0x34 << 2 | 1, 0x56 << 2 | 2, 0x78 << 2 | 3], "12 34 56 78 e4"),
        ("SRGGB12P", [0xABC, 0x123], "ab 12 3c"),
        (
            "SRGGB14P",
            [0x12 << 6 | 0x21, 0x34 << 6 | 0x32, 0x56 << 6 | 0x1B, 0x78 << 6 | 0x2C],
            "12 34 56 78 a1 bc b1",
        ),
        ("Mono12Packed", [0xABC, 0x123], "ab 3c 12"),
        ("Y10BPACK", [0x3FF, 0x001, 0x200, 0x155], "ff c0 18 01 55"),
        ("Y10", [0x2A5], "a5 02"),
        ("Y16_BE", [0x1234], "12 34"),
    ],
)
def test_the_bytes_in_the_specification(name, samples, stored):
    raw, data = RawFormat(name, 20 * len(samples), 1), bytes.fromhex(stored) * 20
    frame = raw.unpack(np.frombuffer(data, "u1"))
    assert frame.planes[0].tolist() == [samples * 20]
    raw.pack(frame, again := np.zeros(len(data), "u1"))
    assert again.tobytes() == data


@pytest.mark.parametrize(
    ("name", "depth", "bitorder", "width"),
    [
        *((f"Mono{depth}p", depth, "<", width) for depth in (10, 12, 14) for width in (64, 67)),
        *((f"BayerGB{depth}Packed", depth, ">", 64) for depth in (10, 12)),
        *((f"Mono{depth}pmsb", depth, None, 64) for depth in (10, 12, 14)),
    ],
)
def test_genicams_packings_as_imagecodecs_reads_them(tmp_path, name, depth, bitorder, width):
    raw = RawFormat(name, width, 8)
    data = noise_file(tmp_path / "in", raw, 1)
    expected = imagecodecs.packints_decode(data.tobytes(), "u2", depth, bitorder=bitorder)
    assert planes_of(raw, data)[0].ravel().tolist() == expected.tolist()


def planar_twin(layout, has_alpha):
    """Return FFmpeg's planar format with the same samples, and the order of a frame's planes in that."""
    depth = "" if layout.depth == 8 else f"{layout.depth}le"
    if layout.colour == Colour.GREY:
        return f"gray{depth}", [0]
    if layout.colour == Colour.RGB:
        return (f"gbrap{depth}", [1, 2, 0, 3]) if has_alpha else (f"gbrp{depth}", [1, 2, 0])
    return f"yuv{ {(0, 0): 444, (1, 0): 422, (1, 1): 420, (2, 0): 411}[layout.subsampling] }p{depth}", [
        0,
        1,
        2,
    ]


FFMPEG_NAMES = """gray gray10be gray12le gray16be yuyv422 uyvy422 yvyu422 nv12 nv21 nv24 nv42 yuv420p yuv422p yuv444p
    yuv411p yuv422p10le p010le p016le p210le rgb24 bgr24 rgb0 bgr0 0rgb 0bgr rgba bgra argb abgr gbrp gbrp12le
    rgb48le bgr48le v210""".split()


@pytest.mark.parametrize("name", FFMPEG_NAMES)
def test_layouts_as_ffmpeg_writes_them(tmp_path, tool, name):
    """FFmpeg rearranges planes of noise. The width leaves v210 with a part of a group, and with padding."""
    raw = RawFormat(name, 100, 34)
    layout, shapes = raw.entry.layout, [plane.shape for plane in planes_of(raw, bytes(raw.frame_bytes))]
    twin, order = planar_twin(layout, len(shapes) == 4)
    random, kind = np.random.default_rng(0), "u1" if layout.depth == 8 else "<u2"
    planes = [random.integers(4, (1 << layout.depth) - 4, shape, dtype=kind) for shape in shapes]
    (tmp_path / "in").write_bytes(b"".join(planes[n].tobytes() for n in order))
    output = ["-c:v", "v210"] if name == "v210" else ["-pix_fmt", name]
    given = f"-v error -f rawvideo -pix_fmt {twin} -s 100x34 -i".split()
    data = tool("ffmpeg", *given, tmp_path / "in", *output, "-f", "rawvideo", "-", text=False)
    assert len(data) == raw.frame_bytes
    shift = 16 - layout.depth if getattr(layout, "is_at_the_top", False) else 0
    assert [(plane >> shift).tolist() for plane in planes_of(raw, data)] == [
        plane.tolist() for plane in planes
    ]


@pytest.mark.parametrize(
    ("name", "stride"),
    [("NV16", 104), ("NV61", 104), ("VYUY", 208), ("YV12", 104), ("I420", 104), ("NV12", 104), ("RGB", 308)],
)
def test_padded_layouts_as_gstreamer_writes_them(tmp_path, tool, name, stride):
    """GStreamer pads each line of this width to a multiple of 4 bytes, and can rearrange without converting."""
    raw = RawFormat(name, 102, 32, stride=stride if name != "VYUY" else None)
    twin = {"NV16": "Y42B", "NV61": "Y42B", "VYUY": "Y42B", "RGB": "RGBx"}.get(name, "I420")
    caps = "video/x-raw,width=102,height=32,format="
    tee = f"videotestsrc num-buffers=1 pattern=colors ! {caps}{twin} ! tee name=t ! queue ! filesink".split()
    other = f"t. ! queue ! videoconvert dither=none chroma-mode=none ! {caps}{name} ! filesink".split()
    tool("gst-launch-1.0", "-q", *tee, f"location={tmp_path}/twin", *other, f"location={tmp_path}/out")
    plain = RawFormat(twin, 102, 32, stride=None if twin == "RGBx" else 104)
    expected, found = (
        planes_of(plain, (tmp_path / "twin").read_bytes()),
        planes_of(raw, (tmp_path / "out").read_bytes()),
    )
    assert (tmp_path / "out").stat().st_size == raw.frame_bytes
    assert all(map(np.array_equal, found, expected))
    assert len(np.unique(expected[1])) > 20


@pytest.mark.parametrize("name", LAYOUTS.values())
@pytest.mark.parametrize(("width", "padding"), [(48, 0), (53, 6)])
def test_each_bit_is_in_one_sample_or_is_named_as_not_covered(name, width, padding):
    stride = RawFormat(name, width, 4).line_stride + padding if padding else None
    raw = RawFormat(name, width, 4, stride)
    data = np.random.default_rng(0).integers(256, size=raw.frame_bytes, dtype="u1")
    frame = raw.unpack(data.copy())
    sample_bits = frame.depth * sum(plane.size for plane in planes_of(raw, data))
    zeros, ones = np.zeros_like(data), np.full_like(data, 255)
    raw.pack(frame, zeros)
    raw.pack(frame, ones)
    untouched = zeros ^ ones
    assert np.array_equal(zeros, data & ~untouched)
    assert int(np.bitwise_count(untouched).sum()) == 8 * len(data) - sample_bits
    assert bool(raw.not_covered) == bool(untouched.any())


@pytest.mark.parametrize("name", ["Y10P", "Y12P", "Y14P", "Mono10p", "Mono14p", "Mono12Packed", "v210"])
def test_every_set_of_instructions_unpacks_alike(name, monkeypatch):
    monkeypatch.setattr(kernel, "threads", 3)
    monkeypatch.setattr(kernel, "_BLOCKS_PER_THREAD", 1)
    for width in range(1, 70):
        raw = RawFormat(name, width, 5)
        data = np.random.default_rng(width).integers(256, size=raw.frame_bytes, dtype="u1")
        found = planes_of(raw, data)
        with mock.patch.object(kernel, "level", lambda: 0):
            assert all(map(np.array_equal, found, planes_of(raw, data)))


def test_v4l2s_names_codes_and_byte_orders_are_those_of_its_header():
    header = Path("/usr/include/linux/videodev2.h")
    if not header.exists():
        pytest.skip("Linux's header files are not installed")
    pattern = r"#define (V4L2_PIX_FMT_\w+)\s+v4l2_fourcc\('(.)', '(.)', '(.)', '(.)'\)(.*)"
    known = 0
    for name, *letters, comment in re.findall(pattern, header.read_text()):
        try:
            entry = find_entry(name)
        except InputError:
            continue
        if name.endswith("_YUV444"):  # libcamera has this name too, and its meaning is the one that is read
            continue
        known += 1
        assert find_entry(f"'{''.join(letters)}'") is entry, name
        if order := re.search(r"(?:24|32)\s+([RGBAX]{3,4})-8", comment):
            assert entry.layout.parts == (order[1],), name
    assert known > 60


@pytest.mark.parametrize(
    "order", ["RGB", "BGR", "XRGB", "XBGR", "RGBX", "BGRX", "ARGB", "ABGR", "RGBA", "BGRA"]
)
def test_libcameras_rgb_names_read_from_the_last_byte(order):
    assert find_entry(order + "8" * len(order)).layout.parts == (order[::-1],)


def test_a_name_has_one_layout_in_any_letter_case():
    for entry in ENTRIES:
        for name in entry.names:
            assert find_entry(name) is entry
            assert find_entry(name.upper()).layout == find_entry(name.lower()).layout == entry.layout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("RGB32", 64, 64), "ambiguous.*XRGB32.*bgra"),
        (("BGGR_PISP_COMP1", 64, 64), "Raspberry Pi 5.*destroys the mark"),
        (("MJPG", 64, 64), "lossy"),
        (("SRGB10P", 64, 64), "similar names are SRGGB10P"),
        (("SRGGB10P", 64, 64, 64), "takes 80 bytes.*not in pixels"),
        (("SRGGB10", 64, 64, 129), "must be even"),
        (("GREY", 0, 64), "width.*above 0"),
        (("GREY", 64, 64.0), "height.*whole number"),
        (("GREY", 64, 64, 0), "stride.*above 0"),
        (("GREY", 99999, 99999), "too large"),
        (("GREY", 64, 64, 1 << 30), "limit is 2 GB"),
        ((None, 64, 64), "must be text"),
    ],
)
def test_a_format_that_cannot_be_used(arguments, cause):
    with pytest.raises(InputError, match=cause):
        RawFormat(*arguments)
