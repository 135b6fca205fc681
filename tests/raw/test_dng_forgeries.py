"""Ways to make a DNG show another picture while its samples verify. None may be called authentic."""

import base64
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

import hntt_hw
from tests.helpers.dngs import (
    ACTIVE_AREA,
    CROP_ORIGIN,
    CROP_SIZE,
    OPCODES_2,
    area,
    blob,
    gain_map,
    jpeg,
    longs,
    opcode_list,
    stored_samples,
    write_dng,
)
from tests.helpers.raw_frames import KEY, marked_mosaics

(MARKED,) = marked_mosaics(12, 1)
CURVE = struct.pack(">I2d", 1, 0, 1)


def xmp(settings):
    return {700: ("B", None, f"<x:xmpmeta><rdf:Description {settings}/></x:xmpmeta>".encode())}


LOCAL = {
    "a default crop": ({CROP_ORIGIN: longs(0, 0), CROP_SIZE: longs(111, 64)}, "a crop from 128×64 to 111×64"),
    "a crop's origin alone": ({CROP_ORIGIN: longs(0, 17)}, "to 128×47"),
    "a crop of no size": ({CROP_SIZE: ("2I", 2, (1, 0, 1, 0))}, "to 0×0"),
    "an active area": ({ACTIVE_AREA: longs(0, 33, 64, 128)}, "to 95×64"),
    "two borders": ({ACTIVE_AREA: longs(0, 12, 64, 128), CROP_ORIGIN: longs(12, 0)}, "to 104×64"),
    "a user's crop": ({51125: ("2I", 4, (0, 1, 0, 1, 1, 2, 1, 1))}, "to 128×32"),
    "masked areas": ({50830: longs(10, 10, 30, 30)}, "masked areas"),
    "a gain map": ({OPCODES_2: opcode_list(gain_map([1, 1, 1, 0]))}, "GainMap in OpcodeList2"),
    "a flat gain on a part": ({OPCODES_2: opcode_list(gain_map([0] * 4, area(8, 8, 40, 40)))}, "GainMap"),
    "a curve on a part": (
        {51008: opcode_list((8, area(0, 0, 64, 100) + CURVE))},
        "MapPolynomial in OpcodeList1",
    ),
    "a curve on a few lines": ({51008: opcode_list((8, area(step=32) + CURVE))}, "MapPolynomial"),
    "a warp": ({51022: opcode_list((1, struct.pack(">I8d", 1, 0.5, *[0] * 5, 0.5, 0.5)))}, "WarpRectilinear"),
    "bad pixels": ({51008: opcode_list((5, struct.pack(">7I", 0, 0, 1, 8, 8, 40, 40)))}, "FixBadPixelsList"),
    "trimming": ({51022: opcode_list((6, struct.pack(">4i", 0, 0, 32, 32)))}, "TrimBounds"),
    "a scale for each row": (
        {OPCODES_2: opcode_list((12, area() + struct.pack(">I64f", 64, *range(64))))},
        "ScalePerRow",
    ),
    "an unknown opcode": ({OPCODES_2: opcode_list((99, b""))}, "number 99"),
    "a damaged list": ({OPCODES_2: blob(b"\0\0\0\5abcd")}, "damaged list"),
    "a gain table": ({52525: blob(struct.pack("<2I", 4, 4) + bytes(99))}, "ProfileGainTableMap"),
    "black columns": ({50715: ("2i", 128, [4000, 1] * 30 + [0, 1] * 98)}, "for each column"),
    "a map of black": ({50713: ("H", 2, (16, 16)), 50714: longs(*range(256))}, "map of black levels"),
    "Lightroom's crop": (xmp('crs:HasCrop="True" crs:CropRight="0.5"'), "XMP"),
    "Lightroom's retouching": (xmp('crs:RetouchAreas="…"'), "XMP"),
    "Lightroom's perspective": (xmp('crs:PerspectiveX="+90"'), "XMP"),
    "Lightroom's vignette": (xmp("><crs:PostCropVignetteAmount>-100</crs:PostCropVignetteAmount><x"), "XMP"),
    "Lightroom's masks": (
        xmp("><crs:MaskGroupBasedCorrections><rdf:Seq/></crs:MaskGroupBasedCorrections><x"),
        "XMP",
    ),
    "a preview in XMP": (
        xmp(f'xmpGImg:image="{base64.encodebytes(jpeg(640, 480)).decode()}"'),
        "holds a preview",
    ),
    "a table that erases highlights": (
        {50712: ("H", 4096, (*range(4000), *[700] * 96))},
        "LinearizationTable",
    ),
    "the same as an opcode": (
        {51008: opcode_list((7, area() + struct.pack(">I3H", 3, 0, 9, 5)))},
        "MapTable",
    ),
    "the same as a polynomial": (
        {OPCODES_2: opcode_list((8, area() + struct.pack(">I3d", 2, 0, 4, -4)))},
        "MapPoly",
    ),
    "another maker's offset": ({61447: longs(8)}, "disagree"),
    "an embedded original": ({50828: blob(b"another raw file")}, "original raw file"),
}
WHOLE = {
    "a border": {ACTIVE_AREA: longs(2, 4, 64, 128), CROP_ORIGIN: longs(6, 6), CROP_SIZE: longs(112, 50)},
    "masked areas in the border": {ACTIVE_AREA: longs(0, 8, 64, 128), 50830: longs(0, 0, 64, 8)},
    "a flat gain for one colour": {OPCODES_2: opcode_list(gain_map([2] * 4, area(1, 1, step=2)))},
    "a curve": {OPCODES_2: opcode_list((8, area() + CURVE))},
    "one black level for all rows": {50716: ("2i", 64, (256, 1) * 64)},
    "no opcodes": {OPCODES_2: opcode_list()},
    "Lightroom's defaults": xmp(
        'crs:HasCrop="False" crs:PerspectiveScale="100" crs:PerspectiveX="0.00" crs:RetouchInfo=""'
    ),
    "the same as elements": xmp("><crs:HasCrop>False</crs:HasCrop><x"),
}


@pytest.mark.parametrize("name", LOCAL)
def test_a_tag_that_acts_on_a_part(cli, key_file, mark, verdict, name):
    tags, words = LOCAL[name]
    write_dng("in.dng", MARKED, tags=tags)
    found = verdict("in.dng")
    assert (found.status, found.tampered_blocks, words in found.unverified[0]) == (1, 0, True)
    assert f"left out: {found.unverified[0]}" in mark("in.dng", "out.dng")
    assert verdict("out.dng").authentic
    assert cli("repair", "in.dng", "repaired.dng", "--key", key_file).status == 0


@pytest.mark.parametrize("name", WHOLE)
def test_a_tag_that_acts_on_the_whole_is_kept(mark, verdict, name):
    write_dng("in.dng", MARKED, tags=WHOLE[name])
    assert verdict("in.dng").authentic
    assert "ColorMatrix1" in " ".join(verdict("in.dng").not_covered)
    assert mark("in.dng", "out.dng") == ""
    before, after = stored_samples("in.dng")[1], stored_samples("out.dng")[1]
    assert name == "no opcodes" or [after[tag] for tag in WHOLE[name]] == [before[tag] for tag in WHOLE[name]]


@pytest.mark.parametrize(("shown", "is_border"), [(361, True), (360, False)])
def test_a_border_is_less_than_a_tenth_of_a_side(verdict, shown, is_border):
    write_dng(
        "in.dng", hntt_hw.embed_keyed(np.zeros((32, 400), "u2"), KEY), tags={CROP_SIZE: longs(shown, 32)}
    )
    assert verdict("in.dng").authentic == is_border


def test_only_the_local_opcodes_are_left_out(mark):
    curve = 8, area() + CURVE
    write_dng("in.dng", MARKED, tags={OPCODES_2: opcode_list(gain_map([1, 2, 3, 4]), curve)})
    mark("in.dng", "out.dng")
    assert stored_samples("out.dng")[1][OPCODES_2] == opcode_list(curve)[2]


def test_the_colours_keep_their_places_when_an_active_area_is_left_out(mark):
    write_dng("in.dng", MARKED, tags={ACTIVE_AREA: longs(30, 33, 64, 128)})
    mark("in.dng", "out.dng")
    assert stored_samples("out.dng")[1][ACTIVE_AREA] == (0, 1, 64, 128)


def test_a_crop_in_the_thumbnails_directory(verdict):
    for tags in {}, {CROP_SIZE: longs(128, 64)}:
        write_dng(
            "in.dng", MARKED, preview=np.zeros((8, 8), "u1"), tags=tags, file_tags={CROP_SIZE: longs(64, 64)}
        )
        assert not verdict("in.dng").authentic


@pytest.mark.parametrize("shape", [(10, 256, 3), (256, 256, 3)])
def test_a_thumbnail_is_allowed_with_a_warning(mark, verdict, shape):
    write_dng("in.dng", MARKED, preview=np.zeros(shape, "u1"))
    found = verdict("in.dng")
    assert (found.authentic, "Warning: its thumbnail is not covered" in found.message) == (True, True)
    assert "left out: a thumbnail" in mark("in.dng", "out.dng")


def add_page(picture, **how):
    write_dng("in.dng", MARKED)
    tifffile.imwrite("in.dng", picture, append="force", metadata=None, **how)


def with_a_false_size():
    """The directory says 64×48, but its JPEG is larger."""
    add_page(
        iter([jpeg(800, 600)]),
        shape=(48, 64, 3),
        dtype="u1",
        compression="jpeg",
        subfiletype=1,
        rowsperstrip=48,
    )


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (lambda: write_dng("in.dng", MARKED, preview=np.zeros((257, 40, 3), "u1")), "40×257"),
        (
            lambda: add_page(
                np.zeros((600, 800, 3), "u1"), compression="jpeg", tile=(512, 512), subfiletype=1
            ),
            "800×600",
        ),
        (lambda: add_page(np.zeros((32, 64), "u2"), photometric=32803, subfiletype=1), "64×32"),
        (with_a_false_size, "800×600"),
    ],
)
def test_a_preview_fails_and_the_message_says_how_to_remove_it(cli, key_file, mark, verdict, make, size):
    make()
    found = verdict("in.dng")
    assert (found.status, found.unverified) == (1, [f"a preview of {size}"])
    assert "samples verify" in found.message
    assert f"left out: a preview of {size}" in mark("in.dng", "out.dng")
    command = found.message.split("`")[1].replace("IN", "in.dng").replace("KEYFILE", str(key_file))
    assert cli(*command.split()[1:]).status == 0
    assert np.array_equal(stored_samples("OUT.dng")[0], MARKED)


def test_the_advice_on_a_preview_is_not_given_if_more_is_wrong(verdict):
    write_dng("in.dng", MARKED, preview=np.zeros((300, 300), "u1"), tags={CROP_SIZE: longs(9, 9)})
    assert "samples verify" not in verdict("in.dng").message


def test_a_mask(mark, verdict):
    add_page(np.zeros((64, 128), bool), photometric="mask", subfiletype=4)
    assert verdict("in.dng").unverified == ["a transparency mask of 128×64"]
    assert "left out: a transparency mask" in mark("in.dng", "out.dng")


def test_a_second_raw_picture_is_never_lost(cli, key_file, verdict):
    add_page(MARKED, photometric=32803)
    assert not verdict("in.dng").authentic
    assert "would be lost" in cli("embed", "in.dng", "out.dng").err
    add_page(marked_mosaics(12, 2)[1], photometric=32803, subfiletype=1)
    assert "a marked picture would be lost" in cli("repair", "in.dng", "out.dng", "--key", key_file).out
    assert not Path("out.dng").exists()


def test_an_appended_picture(verdict):
    write_dng("in.dng", MARKED)
    Path("in.dng").write_bytes(Path("in.dng").read_bytes() + jpeg(64, 64))
    assert not verdict("in.dng").authentic


def test_strips_that_libraw_would_not_follow(tool, verdict):
    """The true second strip is moved to the end, and a forged one takes its place behind the first."""
    write_dng("in.dng", MARKED, rowsperstrip=32)
    data = bytearray(Path("in.dng").read_bytes())
    with tifffile.TiffFile("in.dng") as file:
        (first, second), length = file.pages[0].dataoffsets, file.pages[0].databytecounts[1]
    Path("in.dng").write_bytes(data[:second] + bytes(length) + data[second:])
    with tifffile.TiffFile("in.dng", mode="r+b") as file:
        file.pages[0].tags[273].overwrite((first, second + length))
    tool("unprocessed_raw", "-q", "-T", "in.dng")
    assert not tifffile.imread("in.dng.tiff")[32:].any()
    assert (verdict("in.dng").authentic, verdict("in.dng").tampered_blocks) == (False, 0)


def test_a_picture_in_the_padding_of_a_wide_tile(verdict):
    """A developer that takes the tile for lines sees its first line as the whole picture."""
    tile = np.full((64, 128 * 64), 0x0707, "u2")
    tile[:, :128] = MARKED
    write_dng("in.dng", tile, tile=tile.shape)
    with tifffile.TiffFile("in.dng", mode="r+b") as file:
        file.pages[0].tags[256].overwrite(128)
    assert (verdict("in.dng").authentic, verdict("in.dng").tampered_blocks) == (False, 0)


def test_a_picture_behind_the_list_of_tiles(verdict):
    write_dng("in.dng", MARKED, tile=(64, 64))
    with tifffile.TiffFile("in.dng") as file:
        tag, data = file.pages[0].tags[324], bytearray(Path("in.dng").read_bytes())
        offsets = struct.pack("<2I", *tag.value)
    struct.pack_into("<I", data, tag.offset + 8, len(data))
    Path("in.dng").write_bytes(data + offsets + b"\7" * MARKED.nbytes)
    assert (verdict("in.dng").authentic, verdict("in.dng").tampered_blocks) == (False, 0)


@pytest.mark.parametrize("how", [{"tile": (16, 16)}, {"lossless": 1, "rowsperstrip": 32}])
def test_a_layout_that_libraw_misreads_has_a_warning(verdict, how):
    write_dng("in.dng", MARKED, **how)
    assert (verdict("in.dng").authentic, "some raw developers misread" in verdict("in.dng").message) == (
        True,
        True,
    )
