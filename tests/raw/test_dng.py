"""Reading, marking, repairing and sealing DNG files, and opening the results in raw developers."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import pyvips
import tifffile

import hntt_hw
from tests.helpers.dngs import WHITE, blob, jpeg, longs, stored_samples, write_dng, write_with_pidng
from tests.helpers.raw_frames import KEY, flags, marked_mosaics, mipi10, mosaic

THUMBNAIL = np.zeros((48, 64, 3), "u1")
#: ExifTool may report these from the thumbnail's directory.
THUMBNAILS_OWN = set(
    "SubfileType ImageWidth ImageHeight BitsPerSample SamplesPerPixel PhotometricInterpretation".split()
)
STORAGE = {
    "16 bits": (16, {}),
    "8 bits": (8, {}),
    **{f"{bits} bits, packed": (bits, {"rowsperstrip": 7}) for bits in (10, 12, 14)},
    "big-endian": (16, {"how": {"byteorder": ">"}}),
    "BigTIFF": (16, {"how": {"bigtiff": True}, "preview": THUMBNAIL}),
    "a sub-directory": (12, {"preview": THUMBNAIL}),
    "tiles": (16, {"tile": (48, 48)}),
    "packed tiles": (12, {"tile": (48, 48)}),
    "Deflate": (16, {"compression": "zlib", "predictor": 2, "rowsperstrip": 9}),
    "lossless JPEG": (14, {"lossless": 1}),
    "lossless JPEG of 8 bits": (8, {"lossless": 1}),
    "lossless JPEG tiles of two components": (16, {"lossless": 2, "tile": (48, 48), "preview": THUMBNAIL}),
    "lossless JPEG of four components": (12, {"lossless": 4}),
}


@pytest.mark.parametrize("storage", STORAGE)
def test_a_cores_frame_verifies_however_it_is_stored(mark, verdict, storage):
    bits, how = STORAGE[storage]
    (frame,) = marked_mosaics(depth := min(bits, 12), 1, first=9, width=132)
    write_dng("in.bin", frame, bits, **how)
    found = verdict("in.bin")
    assert (found.authentic, found.depth, found.blocks, found.unverified) == (True, depth, 33 * 16, [])

    mark("in.bin", "out.dng")
    samples, tags = stored_samples("out.dng")
    assert (verdict("out.dng").depth, tags[258], np.abs(samples - frame.astype(int)).max()) == (bits, bits, 2)

    frame[20, 131] ^= 1
    write_dng("in.bin", frame, bits, **how)
    assert verdict("in.bin").tampered_blocks == 1


@pytest.mark.parametrize("how", [{}, {"planarconfig": "separate"}, {"lossless": 0, "tile": (48, 48)}])
def test_a_linear_dng(mark, verdict, how):
    picture = hntt_hw.embed_keyed(np.dstack([mosaic(16), mosaic(14), mosaic(12)]), KEY)
    write_dng("in.dng", np.moveaxis(picture, 2, 0) if "planarconfig" in how else picture, **how)
    assert verdict("in.dng").authentic
    mark("in.dng", "out.dng")
    assert np.abs(stored_samples("out.dng")[0] - picture.astype(int)).max() == 2


@pytest.mark.parametrize("bits", [9, 11, 13, 15])
def test_an_odd_depth_is_marked_with_one_bit_more(mark, verdict, bits):
    (scene := mosaic(bits))[:8, :8] = (1 << bits) - 1
    write_dng("in.dng", scene, bits)
    mark("in.dng", "out.dng")
    samples, tags = stored_samples("out.dng")
    assert (verdict("out.dng").depth, np.abs(samples - scene.astype(int)).max()) == (bits + 1, 2)
    assert tags[WHITE] == (1 << bits) - 2


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_a_cores_frame_that_pidng_saved(verdict, bits):
    (frame,) = marked_mosaics(depth := min(bits, 12), 1)
    write_with_pidng("in.dng", frame << bits - depth, bits)
    assert (verdict("in.dng").authentic, verdict("in.dng").depth) == (True, depth)


def test_orientation_is_carried_over_and_not_applied(mark, verdict):
    write_dng("in.dng", marked_mosaics(12, 1)[0], preview=THUMBNAIL, file_tags={274: ("H", 1, 6)})
    assert "a rotation flag (Orientation)" in verdict("in.dng").not_covered
    assert verdict("in.dng").authentic
    mark("in.dng", "out.dng")
    samples, tags = stored_samples("out.dng")
    assert (samples.shape, tags[274]) == ((64, 128), 6)


@pytest.mark.parametrize(
    ("bits", "white", "brightest", "lowered"),
    [
        (12, None, 4095, 4092),
        (16, 4000, 4000, 3999),
        (16, 4095, 4095, None),
        (12, 4095, 4094, None),
        (16, 4000, 4090, None),
    ],
)
def test_the_white_level_is_lowered_only_if_clipped_samples_would_fall_below_it(
    mark, bits, white, brightest, lowered
):
    (scene := np.minimum(mosaic(12), 3000))[:16, :16] = brightest
    write_dng("in.dng", scene, bits, tags={WHITE: longs(white)} if white else {})
    notes = mark("in.dng", "out.dng")
    assert stored_samples("out.dng")[1][WHITE] == (lowered or white)
    assert ("WhiteLevel is lowered" in notes) == bool(lowered)
    mark("in.dng", "out.dng")
    assert not Path("out.dng.bak").exists()


def test_the_white_level_is_on_the_scale_of_the_linearization_table(mark):
    (scene := np.minimum(mosaic(8), 200))[:16, :16] = 255
    write_dng(
        "in.dng", scene, 8, tags={50712: ("H", 256, np.arange(256, dtype="u2") ** 2), WHITE: longs(255**2)}
    )
    mark("in.dng", "out.dng")
    assert stored_samples("out.dng")[1][WHITE] == 252**2


def exif_of(tool, name):
    (tags,) = json.loads(tool("exiftool", "-json", "-n", "-EXIF:all", "-XMP:all", "-MakerNotes:all", name))
    return tags


@pytest.mark.parametrize("order", "<>")
def test_tags_and_exif_are_kept_and_digests_are_dropped(tool, mark, order):
    digests = {tag: ("B", 16, bytes(range(16))) for tag in (50972, 51111, 50781)}
    sensor = {50714: ("2I", 4, (64, 1) * 4), 50713: ("H", 2, (2, 2)), 51041: ("d", 2, (0.5, 0.25))}
    write_dng(
        "in.dng", mosaic(12), preview=THUMBNAIL, tags=sensor, file_tags=digests, how={"byteorder": order}
    )
    added = "-ExposureTime=0.01 -LensModel=Ténor -GPSLatitude=51.5 -InteropIndex=R98 -XMP:Rating=4 -Artist=Someone"
    tool("exiftool", "-overwrite_original", *added.split(), "in.dng")
    assert "left out: digests of the raw data" in mark("in.dng", "out.dng")
    before, after = exif_of(tool, "in.dng"), exif_of(tool, "out.dng")
    assert {"RawImageDigest", "NewRawImageDigest", "RawDataUniqueID", "ThumbnailTIFF"} == set(before) - set(
        after
    )
    changed = {name for name in before if before[name] != after.get(name, before[name])}
    assert changed <= {"SourceFile", "StripOffsets", "StripByteCounts", "RowsPerStrip"} | THUMBNAILS_OWN
    assert (after["LensModel"], after["InteropIndex"], after["GPSLatitude"]) == ("Ténor", "R98", 51.5)
    assert (
        tool("exiftool", "-validate", "-s3", "out.dng").strip()
        == tool("exiftool", "-validate", "-s3", "in.dng").strip()
    )


def with_maker_note(path, note):
    """Append a maker note and an EXIF directory to a file whose tag 34664 stands in for the pointer."""
    data = bytearray(Path(path).read_bytes())
    offset = len(data) + len(data) % 2
    data = data.ljust(offset, b"\0") + note + struct.pack("<HHHIII", 1, 37500, 7, len(note), offset, 0)
    stand_in = struct.pack("<HHII", 34664, 4, 1, 0)
    Path(path).write_bytes(data.replace(stand_in, struct.pack("<HHII", 34665, 4, 1, offset + len(note))))
    return offset


@pytest.mark.parametrize("how", [{}, {"lossless": 2}])
def test_a_maker_note_stays_at_its_offset(mark, verdict, how):
    write_dng("in.dng", mosaic(12), tags={34664: longs(0)}, **how)
    offset = with_maker_note("in.dng", note := bytes(range(200)))
    mark("in.dng", "out.dng")
    assert Path("out.dng").read_bytes()[offset : offset + 200] == note
    assert verdict("out.dng").authentic


def test_a_preview_in_a_maker_note(mark, verdict):
    write_dng("in.dng", marked_mosaics(12, 1)[0], tags={34664: longs(0)})
    with_maker_note("in.dng", b"MAKER\0" + jpeg(640, 480))
    assert "a preview of 640×480" in verdict("in.dng").unverified
    assert "left out: the tag MakerNote, which holds a preview" in mark("in.dng", "out.dng")
    assert verdict("out.dng").authentic


def developed(tool, program, name):
    if program == "dcraw_emu":
        tool(program, "-w", "-W", "-T", "-H", "2", "-Z", f"{name}.tif", name)
    else:
        tool(program, "-o", f"{name}.tif", "-t", "-b8", "-q", "-c", name)
    return pyvips.Image.new_from_buffer(Path(f"{name}.tif").read_bytes(), "").numpy().astype(float)


@pytest.mark.slow
@pytest.mark.parametrize("program", ["dcraw_emu", "rawtherapee-cli"])
@pytest.mark.parametrize("writer", ["tifffile", "pidng", "tifffile, linear"])
def test_a_marked_file_develops_as_the_original_does(tool, mark, monkeypatch, tmp_path, program, writer):
    monkeypatch.setenv("RT_SETTINGS", str(tmp_path / "settings"))
    monkeypatch.setenv("RT_CACHE", str(tmp_path / "cache"))
    (scene := mosaic(12, 360, 400))[40:100, 40:100] = 4095
    if writer == "pidng":
        write_with_pidng("in.dng", scene, 12)
    elif writer == "tifffile":
        border = {50829: longs(2, 4, 400, 360), 50714: longs(64), WHITE: longs(4095)}
        write_dng("in.dng", scene, 12, preview=THUMBNAIL, tags=border, lossless=2, tile=(64, 128))
    else:
        write_dng("in.dng", np.dstack([scene, np.roll(scene, 1, 0), np.roll(scene, 1, 1)]) << 4)
    mark("in.dng", "out.dng")
    before, after = developed(tool, program, "in.dng"), developed(tool, program, "out.dng")
    assert before.std() > 20
    assert np.sqrt(np.mean((before - after) ** 2)) < 1.5


def test_libraw_reads_the_very_samples_that_were_marked(tool, mark):
    write_with_pidng("in.dng", mosaic(10), 10)
    mark("in.dng", "out.dng")
    tool("unprocessed_raw", "-q", "-T", "out.dng")
    assert hntt_hw.verify_keyed(tifffile.imread("out.dng.tiff"), KEY).authentic


def test_a_forgery_is_repaired_and_the_white_level_stays(cli, key_file, mark):
    write_dng("in.dng", mosaic(12, 192, 160), 12)
    mark("in.dng", "marked.dng", "--repairable")
    marked, tags = stored_samples("marked.dng")
    (forged := marked.copy())[40:60, 40:60] = 4095
    write_dng(
        "forged.dng", forged, 12, preview=np.zeros((300, 400, 3), "u1"), tags={WHITE: longs(tags[WHITE])}
    )
    result = cli("repair", "forged.dng", "out.dng", "--key", key_file)
    assert (result.status, "was removed: a preview of 400×300" in result.out) == (0, True)
    samples, new_tags = stored_samples("out.dng")
    assert (np.array_equal(samples, marked), new_tags[WHITE]) == (True, tags[WHITE])

    assert cli("repair", "marked.dng", "copy.dng", "--key", key_file).status == 0
    assert Path("copy.dng").read_bytes() == Path("marked.dng").read_bytes()


def test_a_folder_of_cinema_dng_frames(cli, key_file, mark, verdict):
    Path("clip").mkdir()
    for number in range(3):
        write_dng(
            f"clip/A_{number:06}.DNG", mosaic(12), 12, lossless=2, file_tags={51044: ("2i", 1, (24, 1))}
        )
    mark("clip", "--sequence", "--repairable", "--out-dir", "marked")
    assert (verdict("marked", "--sequence").authentic, verdict("marked", "--sequence").frames) == (True, 3)
    samples, tags = stored_samples("marked/A_000001.DNG")
    assert tags[51044] == (24, 1)
    (forged := samples.copy())[8:16, 8:16] = 0
    write_dng("marked/A_000001.DNG", forged, 12)
    assert cli("repair", "marked", "--sequence", "--out-dir", "out", "--key", key_file).status == 0
    assert np.array_equal(stored_samples("out/A_000001.DNG")[0], samples)
    Path("out/A_000001.DNG").unlink()
    assert verdict("out", "--sequence").dropped_frames == [[1, 1]]


@pytest.mark.parametrize("how", [{}, {"preview": THUMBNAIL, "lossless": 2, "tile": (32, 48)}])
def test_a_sealed_dng_still_opens(cli, tool, seal, certificates, verdict, how):
    write_dng("in.dng", marked_mosaics(12, 1)[0], **how)
    assert seal("in.dng", "sealed.dng").status == 0
    assert cli("verify", "sealed.dng", "--trust", certificates[0] / "root.pem").status == 0
    assert "Content Credentials" in verdict("sealed.dng").not_covered
    tool("unprocessed_raw", "-q", "-T", "sealed.dng")
    assert hntt_hw.verify_keyed(tifffile.imread("sealed.dng.tiff"), KEY).authentic
    assert "must be sealed as .dng" in seal("in.dng", "sealed.tif").err

    data = Path("sealed.dng").read_bytes()
    Path("sealed.dng").write_bytes(data.replace(b"Test camera", b"Best camera"))
    assert cli("verify", "sealed.dng", "--trust", certificates[0] / "root.pem").status == 1


def test_one_raw_frame_can_be_written_as_a_dng(cli, key_file, tool, mark, verdict):
    Path("in.raw").write_bytes(mipi10(mosaic(10), 192))
    assert "no black level" in mark("in.raw", "out.dng", *flags("SGRBG10P", stride=192))
    assert (verdict("out.dng").authentic, verdict("out.dng").depth) == (True, 10)
    assert "Filter pattern: GRBG" in tool("raw-identify", "-v", "out.dng")

    Path("in.raw").write_bytes(b"".join(mipi10(frame) for frame in marked_mosaics(10, 2)))
    assert (
        "one Bayer or grey frame" in cli("repair", "in.raw", "two.dng", "--key", key_file, *flags("Y10P")).err
    )
    Path("in.raw").write_bytes(marked_mosaics(10, 1, first=3)[0] << 6)
    assert cli("repair", "in.raw", "one.dng", "--key", key_file, *flags("SRGGB10")).status == 0
    assert (verdict("one.dng").authentic, stored_samples("one.dng")[1][WHITE]) == (True, 1023 << 6)


def test_a_dark_raw_frame_in_the_high_bits_gets_a_white_level_to_match(mark):
    (scene := mosaic(10))[:40] = 0
    Path("in.raw").write_bytes(scene << 6)
    mark("in.raw", "out.dng", *flags("SRGGB10"))
    assert stored_samples("out.dng")[1][WHITE] >= 1020 << 6


def patched(tag, value):
    write_dng("in.dng", mosaic(12))
    with tifffile.TiffFile("in.dng", mode="r+b") as file:
        file.pages[0].tags[tag].overwrite(value)


def in_ordinary_jpeg():
    write_dng("in.dng", mosaic(8), 8, compression="jpeg")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: patched(259, 34892), "a lossy DNG"),
        (in_ordinary_jpeg, "a lossy DNG"),
        (lambda: patched(259, 52546), "JPEG XL"),
        (lambda: write_dng("in.dng", mosaic(12).astype("f2")), "a floating-point DNG"),
        (lambda: write_dng("in.dng", mosaic(12).astype("u4")), "8 to 16 bits"),
        (lambda: write_dng("in.dng", mosaic(12), tags={50975: longs(2)}), "out of order"),
        (lambda: patched(262, 1), "no raw picture"),
    ],
)
def test_kinds_that_are_not_read_are_named_with_the_remedy(cli, key_file, make, cause):
    make()
    for result in cli("embed", "in.dng", "out.dng"), cli("verify", "in.dng", "--key", key_file):
        assert (result.status, cause in result.err, "16-bit TIFF" in result.err) == (2, True, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("in.dng out.tif", "write a .dng"),
        ("in.dng out.mkv", "write it as .dng"),
        ("photo.png out.dng", "developed"),
    ],
)
def test_a_dng_is_not_converted_to_or_from_another_format(cli, photo, arguments, cause):
    write_dng("in.dng", mosaic(12), tags={50740: blob(b"private data")})
    result = cli("embed", *arguments.split())
    assert (result.status, cause in result.err) == (2, True)


@pytest.mark.parametrize("how", [{}, {"lossless": 2}])
def test_a_truncated_file_is_refused(cli, how):
    write_dng("in.dng", mosaic(12), **how)
    Path("in.dng").write_bytes(Path("in.dng").read_bytes()[:-100])
    assert "truncated" in cli("embed", "in.dng", "out.dng").err
