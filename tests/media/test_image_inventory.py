"""All that an image file holds is verified, kept or named. ExifTool, GDAL and tifffile check the outputs."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from tests.helpers.image_bytes import encoded, with_chunk
from tests.helpers.pictures import noise, opened

XMP = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" xmlns:xmp="http://ns.adobe.com/xap/1.0/"
 tiff:Orientation="6" xmp:Label="Caf\xc3\xa9"/></rdf:RDF></x:xmpmeta>"""


@pytest.fixture
def marked(mark, photo):
    """The samples of marked.png."""
    mark(photo, "marked.png")
    return np.array(opened("marked.png"))


def test_a_plain_file_has_nothing_uncovered(verdict, marked):
    result = verdict("marked.png")
    assert (result.status, result.not_covered, result.unverified, result.depth) == (0, [], [], 8)


@pytest.mark.parametrize("format", ["png", "bmp", "ppm", "qoi", "webp", "tiff", "jpeg2000", "tga"])
@pytest.mark.parametrize("second", ["same", "jpeg"])
def test_appended_pictures(verdict, marked, format, second):
    path = Path(f"two.{format}")
    path.write_bytes(first := encoded(marked, format, lossless=True))
    assert verdict(path).status == 0
    other = "png" if format == "tga" else format
    path.write_bytes(
        first + encoded(marked[::-1].copy(), other if second == "same" else second, lossless=True)
    )
    result = verdict(path)
    if (format, second) == ("jpeg2000", "same"):  # its decoder gives up
        assert result.status == 2
    else:
        assert result.status == 1
        assert "appended" in result.message or result.tampered_frames == [1]


def test_trailing_bytes_and_metadata_are_only_listed(verdict, mark, marked):
    Path("tail.png").write_bytes(with_chunk(Path("marked.png").read_bytes(), b"prVt", b"x") + b"hello")
    result = verdict("tail.png")
    assert (result.status, result.not_covered) == (
        0,
        ["5 bytes after the end of the picture", "a PNG chunk of type 'prVt'"],
    )
    assert mark("tail.png", "out.png").count("left out") == 2


def test_animation_behind_a_marked_png(verdict, marked):
    Image.fromarray(marked).save(
        "a.png", save_all=True, default_image=True, append_images=[Image.new("RGB", (64, 48))] * 2
    )
    result = verdict("a.png")
    assert (result.status, result.tampered_blocks, "animated" in result.message) == (1, 0, True)


def test_transparency_that_only_some_viewers_apply(verdict, marked):
    Path("late.png").write_bytes(
        with_chunk(Path("marked.png").read_bytes(), b"tRNS", marked[0, 0].astype(">u2").tobytes())
    )
    assert verdict("late.png").status == 1
    Image.fromarray(np.dstack([marked, np.ones((48, 64), np.uint8)])).save("faint.bmp")
    assert opened("faint.bmp").mode == "RGB"
    assert "alpha" in verdict("faint.bmp").message


@pytest.mark.parametrize(
    ("first", "second", "word"),
    [
        ({"subifds": 1}, {"subfiletype": 1}, "overview"),
        ({"subifds": 1}, {}, "sub-image"),
        ({}, {"subfiletype": 1}, "overview"),
        ({"extratags": [(37724, 7, 4, b"8BIM")]}, None, "layers"),
    ],
)
def test_other_pictures_in_a_tiff(verdict, mark, marked, first, second, word):
    with tifffile.TiffWriter("in.tif") as file:
        file.write(marked, **first)
        if second is not None:
            file.write(np.zeros((24, 32, 3), np.uint8), **second)
    result = verdict("in.tif")
    assert (result.status, result.tampered_blocks, word in result.message) == (1, 0, True)
    assert word in mark("in.tif", "out.tif")
    assert verdict("out.tif").status == 0


def test_a_full_picture_behind_a_preview_is_not_dropped(cli):
    with tifffile.TiffWriter("in.tif") as file:
        file.write(noise(32, 32), subifds=1, subfiletype=1)
        file.write(noise(64, 64))
    result = cli("embed", "in.tif", "out.tif")
    assert (result.status, "would be lost" in result.err, os.listdir()) == (2, True, ["in.tif"])


def test_a_mask_spoils_and_becomes_alpha(verdict, mark, marked):
    shown = np.tri(48, 64, dtype=bool)
    with tifffile.TiffWriter("in.tif") as file:
        file.write(marked)
        file.write(shown, subfiletype=4, photometric="mask")
    assert "mask" in verdict("in.tif").message
    mark("in.tif", "out.tif")
    assert (tifffile.imread("out.tif")[..., 3] == 255 * shown).all()
    assert verdict("out.tif").status == 0


def test_repeated_tags(verdict, marked):
    tifffile.imwrite("in.tif", marked, extratags=[(274, "H", 1, 1), (275, "H", 1, 1)])
    assert verdict("in.tif").status == 0
    Path("in.tif").write_bytes(
        Path("in.tif").read_bytes().replace(b"\x13\x01\3\0\1\0", b"\x12\x01\3\0\1\0", 1)
    )
    assert "repeated" in verdict("in.tif").message


STACKS = {
    "imagej": {"imagej": True, "metadata": {"axes": "ZYX"}},
    "one directory": {"imagej": True, "truncate": True, "byteorder": ">", "metadata": {"axes": "ZYX"}},
    "shaped": {"truncate": True, "photometric": "minisblack"},
    "volume": {"volumetric": True, "photometric": "minisblack", "tile": (16, 16, 16), "compression": "zlib"},
    "bands": {"planarconfig": "separate", "photometric": "minisblack"},
}


@pytest.mark.parametrize("layout", STACKS)
def test_every_plane_of_a_stack(verdict, mark, layout):
    tifffile.imwrite("in.tif", planes := noise(3, 32, 48, dtype=np.uint16), **STACKS[layout])
    mark("in.tif", "out.tif")
    stack = tifffile.imread("out.tif")
    stack = np.moveaxis(stack, 2, 0) if layout == "bands" else stack
    assert 0 < np.abs(stack.astype(int) - planes).max() <= 3
    tifffile.imwrite("same.tif", stack, **STACKS[layout])
    assert verdict("out.tif").status == verdict("same.tif").status == 0
    for plane in range(3):
        changed = stack.copy()
        changed[plane, 5, 5] ^= 64
        tifffile.imwrite("changed.tif", changed, **STACKS[layout])
        assert verdict("changed.tif").tampered_blocks == 1


@pytest.mark.parametrize(("photometric", "colours"), [("minisblack", 1), ("rgb", 3), ("separated", 4)])
@pytest.mark.parametrize("extras", [(2,), (0, 2), (0, 0, 0)])
@pytest.mark.parametrize("tile", [None, (16, 16)])
def test_separate_planes(mark, verdict, photometric, colours, extras, tile):
    planes = noise(colours + len(extras), 32, 48)
    tifffile.imwrite(
        "in.tif", planes, photometric=photometric, extrasamples=extras, planarconfig="separate", tile=tile
    )
    mark("in.tif", "out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert file.pages[0].extrasamples == extras
        assert np.abs(np.moveaxis(file.asarray(), 2, 0).astype(int) - planes).max() <= 3
    assert verdict("out.tif").status == 0


def test_imagej_and_ome_calibration(mark, verdict):
    planes = noise(2, 32, 32, dtype=np.uint16)
    calibration = {"axes": "ZYX", "unit": "micron", "spacing": 1.5, "Labels": ["a", "b"]}
    tifffile.imwrite("ij.tif", planes, imagej=True, byteorder=">", resolution=(5, 4), metadata=calibration)
    tifffile.imwrite(
        "in.ome.tif", planes, metadata={"axes": "ZYX", "PhysicalSizeX": 0.2, "PhysicalSizeXUnit": "µm"}
    )
    for name in "ij.tif", "in.ome.tif":
        assert mark(name, f"out/{name}") == ""
        with tifffile.TiffFile(name) as before, tifffile.TiffFile(f"out/{name}") as after:
            assert (after.imagej_metadata, after.ome_metadata) == (
                before.imagej_metadata,
                before.ome_metadata,
            )
            assert (after.pages[0].resolution, after.series[0].axes) == (before.pages[0].resolution, "ZYX")
        assert any("calibration" in item for item in verdict(f"out/{name}").not_covered)


def test_a_geotiff_keeps_its_place_and_its_band(cli, mark, verdict, tool):
    tifffile.imwrite(
        "plain.tif", bands := noise(32, 32, 4, dtype=np.uint16), photometric="rgb", extrasamples=[0]
    )
    tool(
        "gdal_translate",
        *"-a_srs EPSG:32633 -a_ullr 5e5 4e6 500320 3999680 -a_nodata 0 plain.tif in.tif".split(),
    )
    tool("gdaladdo", "in.tif", 2)
    notes = mark("in.tif", "out.tif")
    assert "nodata" in notes and "overview" in notes
    before, after = (json.loads(tool("gdalinfo", "-json", name)) for name in ("in.tif", "out.tif"))
    assert all(after[name] == before[name] for name in ("geoTransform", "coordinateSystem"))
    assert [(band["colorInterpretation"], band["noDataValue"]) for band in after["bands"]] == [
        (colour, 0) for colour in ("Red", "Green", "Blue", "Undefined")
    ]
    assert (tifffile.imread("out.tif")[..., 3] == bands[..., 3]).all()
    assert verdict("out.tif").status == 0
    assert "band that is not alpha" in cli("embed", "in.tif", "out.png").err


def test_a_band_cannot_be_changed_dropped_or_made_alpha(mark, verdict):
    tifffile.imwrite("in.tif", noise(32, 32, 4), photometric="rgb", extrasamples=[0])
    mark("in.tif", "out.tif")
    samples = tifffile.imread("out.tif")
    tifffile.imwrite("hidden.tif", samples, photometric="rgb", extrasamples=[2])
    tifffile.imwrite("dropped.tif", samples[..., :3])
    samples[3, 3, 3] ^= 1
    tifffile.imwrite("changed.tif", samples, photometric="rgb", extrasamples=[0])
    assert [verdict(f"{name}.tif").status for name in ("out", "hidden", "dropped", "changed")] == [0, 1, 1, 1]


@pytest.mark.parametrize("source", ["jpg", "png", "tif"])
@pytest.mark.parametrize("target", ["png", "tif", "webp"])
def test_xmp_and_iptc(mark, verdict, tool, source, target):
    Image.fromarray(noise(32, 48, 3)).save(name := f"in.{source}")
    Path("in.xmp").write_bytes(XMP)
    tool(
        "exiftool",
        "-xmp<=in.xmp",
        "-IPTC:By-line=A. Camera",
        "-EXIF:Orientation#=6",
        "-EXIF:Artist=Zoë",
        name,
    )
    notes = mark(name, out := f"out.{target}")
    (tags,) = json.loads(tool("exiftool", "-j", "-n", "-G0", out))
    assert (tags["XMP:Label"], tags["XMP:Orientation"], tags["EXIF:Artist"]) == ("Café", 1, "Zoë")
    assert tags.get("IPTC:By-line") == (None if target == "webp" else "A. Camera")
    assert ("IPTC" in notes) == (target == "webp")
    assert "XMP metadata" in verdict(out).not_covered


def test_thumbnails_and_rotation_flags_are_allowed(verdict, marked, tool):
    (exif := Image.Exif())[274] = 6
    text = PngImagePlugin.PngInfo()
    text.add_text("Title", "gate")
    Image.fromarray(np.rot90(marked)).save("in.png", exif=exif, pnginfo=text)
    Image.new("RGB", (16, 16)).save("small.jpg")
    tool("exiftool", "-ThumbnailImage<=small.jpg", "in.png")
    result = verdict("in.png")
    assert result.status == 0
    assert {"a rotation flag", "an EXIF thumbnail", "PNG text"} <= set(result.not_covered)


def test_what_a_phone_appends_is_named(mark):
    Path("in.jpg").write_bytes(encoded(noise(32, 32, 3), "jpeg") + b"\0\0\0\x18ftypmp42" + bytes(99))
    assert "appended" in mark("in.jpg", "out.png")


@pytest.mark.parametrize("deep", [False, True])
def test_heic(mark, verdict, photo, deep):
    pixels = np.array(opened(photo))
    pixels = pixels * np.uint16(257) if deep else pixels
    (exif := Image.Exif()).update({271: "Acme", 274: 6})
    file = pillow_heif.from_bytes("RGB;16" if deep else "RGB", (64, 48), pixels.tobytes())
    file.save("in.heic", quality=-1, chroma=444, exif=exif.tobytes(), thumbnails=[32])
    assert "preview" in mark("in.heic", "out.tif")
    upright = np.rot90(pixels, -1).astype(int)
    assert np.abs(tifffile.imread("out.tif") - upright).max() <= (1000 if deep else 5)
    assert (opened("out.tif").getexif()[271], verdict("out.tif").status) == ("Acme", 0)


def test_every_picture_of_a_heic(mark, verdict):
    file = pillow_heif.from_pillow(Image.new("RGB", (64, 64), "red"))
    file.add_from_pillow(Image.new("RGB", (96, 64), "blue"))
    file.save("in.heic")
    mark("in.heic", "out.tif")
    assert verdict("out.tif").frames == 2


def test_avif(mark, verdict, photo):
    opened(photo).save("in.avif")
    assert mark("in.avif", "out.png") == ""
    assert verdict("out.png").status == 0


@pytest.mark.parametrize(
    ("name", "content", "word"),
    [
        ("a.tif", {"extratags": [(50706, "B", 4, (1, 4, 0, 0))]}, "DNG"),
        ("a.tif", {"photometric": 32803}, "camera raw"),
        ("a.NEF", {}, "Nikon NEF"),
        ("a.cr3", b"\0\0\0\x18ftypcrx " + bytes(99), "Canon CR3"),
        ("a.raf", b"FUJIFILMCCD-RAW 0201" + bytes(99), "Fujifilm RAF"),
        ("scan", b"II*\0" + bytes(124) + b"DICM" + bytes(99), "DICOM"),
    ],
)
def test_raw_and_dicom_are_named_with_the_remedy(cli, key_file, name, content, word):
    if isinstance(content, bytes):
        Path(name).write_bytes(content)
    else:
        tifffile.imwrite(name, noise(32, 32), **content)
    for result in cli("embed", name, "out.tif"), cli("verify", name, "--key", key_file):
        assert (result.status, word in result.err, "16-bit" in result.err) == (2, True, True)


def test_plain_and_narrow_pnm(mark):
    Path("a.pgm").write_text("P2 # comment\n32 32 15\n" + "0 5 15 8\n" * 256)
    Path("b.pbm").write_bytes(b"P4 33 32\n" + b"\xf0\0\0\0\x80" * 32)
    for name in "a.pgm", "b.pbm":
        mark(name, f"{name}.png")
        assert np.abs(np.array(opened(f"{name}.png"), int) - np.array(opened(name).convert("L"))).max() <= 3


@pytest.mark.slow
def test_damage_is_never_unexpected(cli, key_file, marked):
    random = np.random.default_rng(9)
    for format in "png", "tiff", "gif", "webp", "bmp", "ppm", "jpeg", "jpeg2000", "qoi", "avif":
        whole = encoded(marked, format)
        for _ in range(12):
            data = np.frombuffer(whole, np.uint8).copy()
            data[random.integers(8, 200, 3)] = random.integers(256, size=3)
            Path("in").write_bytes(data[: random.choice([len(data), 40])].tobytes())
            assert "unexpected" not in cli("verify", "in", "--key", key_file).err.partition("(")[0], format


def test_the_shared_cases_if_present(cli, corpus):
    shutil.copytree(corpus.parent / "cases", "cases")
    statuses = {
        name: cli("verify", f"cases/{name}", "--key", "cases/test.key").status
        for name in os.listdir("cases")
        if name.startswith(("marked", "playlist"))
    }
    assert {name for name, status in statuses.items() if status == 0} == {"marked.mkv", "marked-12bit.pgm"}
    assert statuses["playlist.mkv"] == 2
