"""`embed`, `verify` and `repair` on files of raw frames."""

import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hntt_hw
from hntt_hw import RawFormat
from hntt_hw.cli import main
from hntt_hw.media.raw.catalogue import ENTRIES
from tests.helpers.raw_frames import KEY, flags, marked_mosaics, mipi10, mosaic, noise_file, padded

LAYOUTS = {entry.layout: entry.names[0] for entry in reversed(ENTRIES)}
PACKED = flags("SRGGB10P", stride=192)


def write_packed(name="in.raw", count=2, **how):
    Path(name).write_bytes(data := b"".join(mipi10(frame, 192) for frame in marked_mosaics(10, count, **how)))
    return data


def test_a_cores_frames_verify_and_a_changed_low_bit_is_located(verdict):
    data = bytearray(write_packed())
    found = verdict("in.raw", *PACKED)
    assert (found.status, found.frames, found.depth, found.blocks) == (0, 2, 10, 1024)
    assert found.not_covered == ["32 bytes of padding after each line"]

    data[192 * 64 + 192 * 9 + 14] ^= 0x40  # the low bits of the twelfth sample of a line in the second frame
    Path("in.raw").write_bytes(data)
    found = verdict("in.raw", *PACKED, "--mask", "mask.png")
    assert (found.status, found.tampered_frames, found.explanation) == (1, [1], None)
    assert np.argwhere(np.array(Image.open("mask.png"))).tolist() == [[2, 2]]


@pytest.mark.parametrize("name", LAYOUTS.values())
def test_each_layout_is_marked_and_repaired_in_place(tmp_path, name):
    raw = RawFormat(name, 136, 128, RawFormat(name, 136, 128).line_stride + 8)
    plain, marked, repaired = (tmp_path / f"{stage}.raw" for stage in ("plain", "marked", "repaired"))
    before = noise_file(plain, raw)
    assert hntt_hw.embed_file(plain, marked, KEY, raw=raw, repairable=True).notes == []
    after = np.fromfile(marked, "u1")
    line = slice(raw.line_stride - 8, raw.line_stride)
    assert (len(after), after[line].tolist()) == (len(before), before[line].tolist())
    found = hntt_hw.verify_file(marked, KEY, raw=raw)
    assert (found.authentic, found.frames, found.depth) == (True, 2, raw.entry.layout.depth)

    forged = after.copy()
    frame = raw.unpack(forged[: raw.frame_bytes])
    frame.planes[0][40:48, 40:48] = frame.planes[0][:8, :8]
    raw.pack(frame, forged[: raw.frame_bytes])
    marked.write_bytes(forged)
    assert hntt_hw.verify_file(marked, KEY, raw=raw).tampered_blocks == 4
    assert hntt_hw.repair_file(marked, repaired, KEY, raw=raw).authentic
    assert repaired.read_bytes() == after.tobytes()


@pytest.mark.parametrize(
    ("name", "widen"),
    [
        ("SRGGB10", lambda v: v),
        ("SRGGB16", lambda v: v << 6),
        ("Mono16", lambda v: v),
        ("RG10", lambda v: v << 6 | v >> 4),
    ],
)
@pytest.mark.parametrize("bit", [0, 15])
def test_every_bit_of_a_word_counts(verdict, name, widen, bit):
    words = widen(np.array(marked_mosaics(10)))
    words.tofile("in.raw")
    assert (verdict("in.raw", *flags(name)).status, verdict("in.raw", *flags(name)).depth) == (0, 10)
    words[1, 5, 6] ^= 1 << bit
    words.tofile("in.raw")
    assert verdict("in.raw", *flags(name)).tampered_blocks == 1


def test_one_frame_cannot_be_moved_to_the_other_end_of_its_words(verdict):
    first, second = marked_mosaics(10)
    np.array([first << 6, second]).tofile("in.raw")
    assert verdict("in.raw", *flags("SRGGB10")).tampered_frames == [1]


def test_a_black_first_frame_that_hides_the_end_is_named_as_the_cause(cli):
    np.array([0 * mosaic(10), mosaic(10) << 6]).tofile("in.raw")
    assert "if the first is black" in cli("embed", "in.raw", "out.raw", *flags("SRGGB10")).err


def test_a_dark_p010_frame_is_marked_in_the_high_bits(mark):
    Path("in.raw").write_bytes(bytes(64 * 32 * 3))
    mark("in.raw", "out.raw", *flags("P010", 64, 32))
    assert np.unique(np.fromfile("out.raw", "<u2")).tolist() == [0, 64, 128]


@pytest.mark.parametrize("rest", [1, 192 * 64 - 1])
def test_a_last_frame_that_is_cut_short(cli, key_file, verdict, rest):
    Path("in.raw").write_bytes(write_packed(count=3, repairable=True)[: 2 * 192 * 64 + rest])
    found = verdict("in.raw", *PACKED)
    assert (found.status, found.frames, found.tampered_blocks) == (1, 2, 0)
    assert found.unverified == [f"a last frame that is cut short, with {rest} of 12288 bytes"]
    for command in "embed", "repair":
        result = cli(command, "in.raw", "out.raw", "--key", key_file, *PACKED)
        assert (result.status, "first 24576 bytes" in result.err, Path("out.raw").exists()) == (
            2,
            True,
            False,
        )


def test_a_file_that_is_shorter_than_a_frame(cli, key_file):
    Path("in.raw").write_bytes(bytes(5000))
    result = cli("verify", "in.raw", "--key", key_file, *PACKED)
    assert (result.status, "has 5000 bytes, but one frame" in result.err) == (2, True)


def test_only_a_lone_frame_may_come_from_anywhere_in_a_stream(verdict):
    write_packed("one.raw", 1, first=40)
    write_packed("two.raw", 2, first=40)
    assert "frame 40 of a series" in verdict("one.raw", *PACKED).message
    assert verdict("two.raw", *PACKED).dropped_frames == [[0, 39]]
    assert verdict("two.raw", *PACKED, "--first-frame", 40).authentic


@pytest.mark.parametrize(
    ("true", "given"),
    [
        (("SRGGB10P", 128, 64, 192), ("SRGGB10P", 128, 64)),
        (("SRGGB10P", 128, 64), ("SRGGB10P", 128, 64, 192)),
        (("SRGGB10P", 128, 64, 166), ("SRGGB10P", 128, 64)),
        (("SBGGR10P", 128, 64, 192), ("SBGGR10", 128, 64, 256)),
        (("SRGGB10P", 128, 64), ("SRGGB10P", 64, 128)),
        (("SRGGB10P", 132, 60, 192), ("SRGGB10P", 152, 60, 192)),
        (("SRGGB10P", 320, 240), ("SRGGB10P", 1920, 1080)),
        (("Y10P", 320, 240, 416), ("UYVY", 640, 480)),
        (("Mono12p", 128, 64), ("Mono12Packed", 128, 64)),
        (("BayerGR12Packed", 128, 64), ("SGRBG12P", 128, 64)),
        (("SRGGB12", 128, 64), ("SRGGB10", 128, 64)),
        (("Y16_BE", 128, 64), ("Y16", 128, 64)),
        (("NV21", 128, 64), ("NV12", 128, 64)),
        (("yuv420p", 128, 64), ("NV12", 128, 64)),
        (("UYVY", 128, 64), ("YUYV", 128, 64)),
        (("P010", 128, 64), ("yuv420p10le", 128, 64)),
        (("v210", 128, 64), ("UYVY", 128, 64)),
        (("RGB24", 128, 64), ("RGB888", 128, 64)),
        (("bgr0", 128, 64), ("bgra", 128, 64)),
    ],
    ids=lambda format: "-".join(map(str, format)),
)
def test_a_wrong_format_size_or_stride_is_explained(cli, key_file, mark, verdict, true, given):
    raw = RawFormat(*true)
    noise_file("plain.raw", raw)
    mark("plain.raw", "in.raw", *flags(*true))
    found = verdict("in.raw", *flags(*given))
    assert (found.status, found.authentic, found.frames, found.tampered_blocks) == (1, False, 2, found.blocks)
    fields = [
        found.explanation[name] for name in ("kind", "format", "width", "height", "stride", "changed_blocks")
    ]
    assert fields == ["raw-format", raw.name, raw.width, raw.height, raw.line_stride, 0]
    assert " ".join(map(str, flags(*true))) in found.message

    result = cli("repair", "in.raw", "out.raw", "--key", key_file, *flags(*given))
    assert (result.status, f"--raw {raw.name}" in result.out, Path("out.raw").exists()) == (1, True, False)


def test_the_explanation_counts_what_else_changed_and_names_the_key(cli):
    data = bytearray(write_packed())
    data[-100] ^= 1
    Path("in.raw").write_bytes(data)
    Path("keys").mkdir()
    for name, key in ("a", bytes(15) + b"1"), ("b", KEY):
        Path("keys", name).write_text(key.hex())
    found = json.loads(cli("verify", "in.raw", "--keys", "keys", "--json", *flags("Y10P")).out)
    assert (found["explanation"]["changed_blocks"], found["key"]) == (1, str(Path("keys", "b")))


def test_unmarked_frames_have_no_explanation(verdict):
    Path("in.raw").write_bytes(mipi10(mosaic(10), 192))
    found = verdict("in.raw", *PACKED)
    assert (found.status, found.mark_found, found.explanation) == (1, False, None)


def test_low_bits_in_the_wrong_order_are_explained_packed_or_not(verdict):
    (frame,) = marked_mosaics(10, 1)
    Path("in.raw").write_bytes(wrong := mipi10(frame, order=(3, 2, 1, 0)))
    (unpacked,) = RawFormat("Y10P", 128, 64).unpack(np.frombuffer(wrong, "u1")).planes
    Image.fromarray(unpacked).save("in.png")
    for found in verdict("in.raw", *flags("SRGGB10P")), verdict("in.png"):
        assert (found.status, found.explanation["kind"], found.explanation["changed_blocks"]) == (
            1,
            "raw-format",
            0,
        )
        assert "reverse order" in found.message


def test_frames_stream_from_standard_input_to_standard_output(key_file, verdict):
    command = [sys.executable, "-m", "hntt_hw", "embed", "-", "-", "--key", key_file, *map(str, PACKED)]
    result = subprocess.run(command, input=3 * mipi10(mosaic(10), 192), capture_output=True, check=True)
    Path("out.raw").write_bytes(result.stdout)
    assert (verdict("out.raw", *PACKED).authentic, verdict("out.raw", *PACKED).frames) == (True, 3)


def test_a_folder_with_a_file_for_each_frame(cli, key_file, mark, verdict):
    Path("in").mkdir()
    for number in range(3):
        Path("in", f"{number}.bin").write_bytes(mipi10(mosaic(10), 192))
    Path("in", "metadata.json").write_text("{}")
    mark("in", "--out-dir", "marked", "--sequence", "--repairable", *PACKED)
    whole = Path("marked/1.bin").read_bytes()
    Path("marked/1.bin").write_bytes(whole[:3900] + bytes(10) + whole[3910:])
    assert verdict("marked", "--sequence", *PACKED).tampered_frames == [1]
    assert cli("repair", "marked", "--out-dir", "out", "--sequence", "--key", key_file, *PACKED).status == 0
    assert Path("out/1.bin").read_bytes() == whole


def test_the_papers_scheme(cli):
    Path("in.raw").write_bytes(padded(mosaic(12), 260))
    words = flags("SRGGB12", stride=260)
    assert cli("embed", "in.raw", "out.raw", *words).status == 0
    assert cli("verify", "out.raw", "--original", "in.raw", *words).status == 0
    assert cli("verify", "in.raw", "--original", "in.raw", *words).status == 1


def test_other_frames_are_backed_up_even_if_they_look_like_text(mark):
    Path("in.raw").write_bytes(mosaic(8))
    Path("out.raw").write_bytes(b"x" * 128 * 64)
    mark("in.raw", "out.raw", *flags("GREY"))
    mark("in.raw", "out.raw", *flags("GREY"))
    assert [path.read_bytes() for path in Path().glob("out.raw.bak*")] == [b"x" * 128 * 64]


def test_samples_that_look_like_a_signature_are_still_frames(mark, verdict):
    Path("in.raw").write_bytes(b"P5 " + mosaic(8).tobytes()[3:])
    mark("in.raw", "out.raw", *flags("GREY"))
    assert verdict("out.raw", *flags("GREY")).authentic


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("embed in.raw out.raw --raw GREY", "--frame-size"),
        ("embed in.raw out.raw --stride 128", "give --raw"),
        ("verify in.raw", "--raw and --frame-size"),
        ("verify photo.png --raw GREY --frame-size 32x32", "leave out --raw"),
        ("embed in.raw out.mkv --raw GREY --frame-size 128x64", "layout in which they were read"),
        ("embed in.raw in.raw --raw GREY --frame-size 128x64", "also an input"),
        ("embed in.raw out.raw --raw Y10 --frame-size 64x64", "does not hold samples of 10 bits"),
        ("embed in.raw out.raw --raw Y10 --frame-size 64x64 --depth 12", "leave out --depth"),
        ("watch camera.sdp --raw GREY --frame-size 128x64", "give - in place of"),
    ],
)
def test_bad_usage(cli, key_file, photo, arguments, cause):
    Path("in.raw").write_bytes(mosaic(8))
    result = cli(*arguments.split(), "--key", key_file)
    assert (result.status, cause in result.err) == (2, True)
    assert not list(Path().glob("out*"))


def test_a_name_with_two_meanings_gets_a_note(mark):
    Path("in.raw").write_bytes(bytes(32 * 32 * 3))
    assert "B, G, R" in mark("in.raw", "out.raw", *flags("RGB888", 32, 32))


@pytest.mark.parametrize("command", ["embed", "verify", "repair", "watch"])
def test_the_list_of_formats_needs_no_other_argument(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--raw", "help"])
    words = capsys.readouterr().out.replace(",", " ").split()
    assert {name for entry in ENTRIES if entry.bayer_order in (None, "RGGB") for name in entry.names} <= set(
        words
    )


def test_memory_does_not_grow_with_the_frames(tmp_path):
    raw, peaks = RawFormat("SRGGB10P", 512, 512), []
    for count in 4, 24:
        noise_file(tmp_path / "in.raw", raw, count)
        tracemalloc.start()
        hntt_hw.embed_file(tmp_path / "in.raw", tmp_path / "out.raw", KEY, raw=raw, force=True)
        assert hntt_hw.verify_file(tmp_path / "out.raw", KEY, raw=raw).frames == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + raw.frame_bytes
