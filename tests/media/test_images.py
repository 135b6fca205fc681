"""Image files in, marked image files out. Pillow and tifffile are the independent readers."""

import json
import os
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms, ImageDraw, ImageOps

from hntt_hw.media.readers import read_image
from tests.helpers.pictures import noise, opened

Tag = ExifTags.Base


@pytest.mark.slow
def test_every_public_image_under_both_schemes(cli, corpus, key_file):
    paths = [path for path in corpus.rglob("*") if path.suffix in (".png", ".tif", ".tiff", ".jpg")]
    assert len(paths) > 160
    for path in paths:
        out, pages = "out.png" if path.suffix == ".png" else "out.tif", read_image(path)
        assert cli("embed", path, out).status == 0, path
        assert cli("verify", out, "--original", path).status == 0, path
        result = cli("embed", path, out, "--key", key_file)
        if min(pages[0].pixels.shape[:2]) < 32:
            assert (result.status, "32×32" in result.err) == (2, True), path
            continue
        assert cli("verify", out, "--key", key_file).status == 0, path
        (marked,) = read_image(Path(out))
        assert marked.pixels.dtype == pages[0].pixels.dtype
        assert np.abs(marked.pixels.astype(int) - pages[0].pixels).max() <= 3, path


def test_public_images_are_read_as_other_libraries_read_them(corpus):
    for path in (corpus / "pngsuite").glob("*.png"):
        ours, theirs = read_image(path)[0].pixels, opened(path)
        assert ours.itemsize == (2 if path.stem.endswith("16") else 1), path
        assert (ours.shape[2] in (2, 4)) == theirs.has_transparency_data, path
        if ours.itemsize == 1:
            mode = ["L", "LA", "RGB", "RGBA"][ours.shape[2] - 1]
            assert (
                ours[..., : 3 if "RGB" in mode else 1]
                == np.atleast_3d(theirs.convert(mode.rstrip("A") + "A"))[..., :-1]
            ).all(), path
    for name in "16bit.MM.cropped.tif", "16bit.cropped.tif", "rgb-3c-16b.tiff", "cmyk-3c-8b.tiff":
        assert (
            read_image(corpus / "misc" / name)[0].pixels
            == np.atleast_3d(tifffile.imread(corpus / "misc" / name))
        ).all()


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("dtype", "suffix"), [(np.uint8, "png"), (np.uint8, "webp"), (np.uint16, "png"), (np.uint16, "tif")]
)
def test_all_bits_and_alpha_survive(cli, key_file, channels, dtype, suffix):
    image = noise(33, 35, channels, dtype=dtype)
    image[:8, :, -1] = 0
    layout = {
        "photometric": "rgb" if channels > 2 else "minisblack",
        "extrasamples": [2] * (1 - channels % 2),
    }
    tifffile.imwrite("in.tif", image.squeeze(), byteorder=">", **layout)
    assert cli("embed", "in.tif", f"out.{suffix}", "--key", key_file).status == 0
    assert cli("verify", f"out.{suffix}", "--key", key_file).status == 0
    marked = (
        np.atleast_3d(tifffile.imread("out.tif"))
        if suffix == "tif"
        else read_image(Path(f"out.{suffix}"))[0].pixels
    )
    assert np.abs(marked[..., 0].astype(int) - image[..., 0]).max() <= 3
    assert channels % 2 or (marked[..., -1] == image[..., -1]).all()


@pytest.mark.parametrize("source", ["jpg", "png", "webp", "tif"])
@pytest.mark.parametrize("target", ["png", "tif", "webp"])
def test_metadata_is_kept_and_orientation_applied(cli, key_file, source, target):
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    exif = Image.Exif()
    exif.update(
        {
            Tag.Orientation: 6,
            Tag.Make: "Acme",
            Tag.XResolution: 300,
            Tag.YResolution: 300,
            Tag.ResolutionUnit: 2,
        }
    )
    exif[ExifTags.IFD.Exif] = {Tag.DateTimeOriginal: "2020:01:02 03:04:05"}
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    Image.fromarray(noise(32, 48, 3)).save(
        f"in.{source}", icc_profile=icc, exif=exif.tobytes(), dpi=(300, 300)
    )
    assert cli("embed", f"in.{source}", f"out.{target}", "--key", key_file).status == 0
    assert cli("verify", f"out.{target}", "--key", key_file).status == 0

    image = opened(f"out.{target}")
    tags = image.getexif()
    assert (image.size, image.info["icc_profile"], tags.get(Tag.Orientation, 1), tags[Tag.Make]) == (
        (32, 48),
        icc,
        1,
        "Acme",
    )
    assert tags.get_ifd(ExifTags.IFD.Exif)[Tag.DateTimeOriginal] == "2020:01:02 03:04:05"
    assert tags.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitudeRef] == "N"
    assert float(tags[Tag.XResolution] if target == "webp" else image.info["dpi"][0]) == pytest.approx(
        300, abs=0.1
    )


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation(tmp_path, orientation):
    (exif := Image.Exif())[Tag.Orientation] = orientation
    Image.fromarray(noise(5, 7, 3)).save(tmp_path / "in.png", exif=exif)
    assert (
        read_image(tmp_path / "in.png")[0].pixels == ImageOps.exif_transpose(opened(tmp_path / "in.png"))
    ).all()


@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize("suffix", ["bmp", "ppm", "tga", "tif", "webp", "jp2", "png"])
def test_the_mark_survives_lossless_conversion(cli, photo, key_file, mode, suffix):
    opened(photo).convert(mode).save("in.png")
    cli("embed", "in.png", "marked.png", "--key", key_file)
    Image.fromarray(np.array(opened("marked.png"))).save(f"bare.{suffix}", lossless=True)
    assert cli("verify", f"bare.{suffix}", "--key", key_file).status == 0


def test_deep_ppm_is_read_whole(tmp_path):
    image = noise(3, 4, 3, dtype=np.uint16)
    (tmp_path / "deep.ppm").write_bytes(b"P6 4 3 65535\n" + image.astype(">u2").tobytes())
    assert (read_image(tmp_path / "deep.ppm")[0].pixels == image).all()


def test_lossy_saving_is_explained(cli, photo, key_file):
    cli("embed", photo, "marked.png", "--key", key_file)
    opened("marked.png").save("marked.jpg", quality=95)
    result = cli("verify", "marked.jpg", "--key", key_file)
    assert result.status == 1
    assert all(word in result.out for word in ("unmarked", "another key", "resized", "lossily"))


@pytest.mark.parametrize("suffix", ["tif", "gif", "webp"])
def test_every_page_or_a_refusal(cli, key_file, suffix):
    first, *rest = (Image.fromarray(page) for page in noise(3, 32, 40))
    first.save(f"in.{suffix}", save_all=True, append_images=rest, lossless=True)
    refusal = cli("embed", f"in.{suffix}", "out.png", "--key", key_file)
    assert (refusal.status, "3 pages" in refusal.err) == (2, True)
    assert suffix == "gif" or cli("embed", f"in.{suffix}", "out.mkv").status == 2

    assert cli("embed", f"in.{suffix}", "out.tif", "--key", key_file).status == 0
    assert json.loads(cli("verify", "out.tif", "--key", key_file, "--json").out)["frames"] == 3
    with tifffile.TiffFile("out.tif") as file, tifffile.TiffWriter("cut.tif") as cut:
        for page in file.pages[::2]:
            cut.write(page.asarray(), photometric=page.photometric, extrasamples=page.extrasamples)
    assert json.loads(cli("verify", "cut.tif", "--key", key_file, "--json").out)["dropped_frames"] == [[1, 1]]


@pytest.mark.parametrize(("name", "cause"), [("in.png", "animated"), ("in.mpo", "several pictures")])
def test_animated_png_and_stereo_jpeg_are_refused(cli, name, cause):
    first, second = (Image.fromarray(page) for page in noise(2, 32, 32))
    first.save(name, save_all=True, append_images=[second])
    result = cli("embed", name, "out.tif")
    assert (result.status, cause in result.err) == (2, True)


def test_a_jpeg_with_a_smaller_companion_is_ordinary(cli):
    Image.fromarray(noise(32, 32, 3)).save(
        "in.jpg", "mpo", save_all=True, append_images=[Image.new("L", (8, 8))]
    )
    assert cli("embed", "in.jpg", "out.png").status == 0


@pytest.mark.parametrize(
    "options",
    [{"bigtiff": True, "byteorder": ">"}, {"bigtiff": True}, {"tile": (16, 16), "compression": "zlib"}],
)
def test_other_tiff_layouts(tmp_path, options):
    tifffile.imwrite(tmp_path / "in.tif", image := noise(20, 30, 3, dtype=np.uint16), **options)
    assert (read_image(tmp_path / "in.tif")[0].pixels == image).all()


def test_twelve_bit_tiff(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.uint8([[0xAB, 0xCF, 0xFF]]), metadata=None)
    with tifffile.TiffFile(tmp_path / "in.tif", mode="r+b") as file:
        file.pages[0].tags["BitsPerSample"].overwrite(12)
        file.pages[0].tags["ImageWidth"].overwrite(2)
    assert read_image(tmp_path / "in.tif")[0].pixels.ravel().tolist() == [0xABCA, 0xFFFF]


@pytest.mark.parametrize(("paper", "ink"), [(255, 255), (0, 0), (255, 0)])
def test_flat_pictures_and_awkward_names(cli, key_file, paper, ink):
    image = Image.new("L", (90, 41), paper)
    ImageDraw.Draw(image).text((2, 10), "Pay 100 euros", fill=ink)
    image.save("счёт [1].PNG", format="png")
    assert cli("embed", "счёт [1].PNG", "new földer/票[Q=1].TIFF", "--key", key_file).status == 0
    assert cli("verify", "new földer/票[Q=1].TIFF", "--key", key_file).status == 0


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "webp", "bmp", "gif", "ppm", "jp2"])
@pytest.mark.parametrize("keep", [0.5, 0.97])
def test_a_truncated_file_is_an_error(cli, suffix, keep):
    first, *rest = (Image.fromarray(page) for page in noise(2, 64, 64, 3))
    first.save(
        path := Path(f"in.{suffix}"),
        **({"save_all": True, "append_images": rest} if suffix in ("tif", "gif") else {}),
    )
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])
    result = cli("embed", path, "out.tif")
    assert (result.status, "truncated" in result.err, os.listdir()) == (2, True, [path.name])


def test_a_huge_picture_is_refused_from_its_header(cli):
    Image.new("L", (8, 8)).save("in.png")
    data = bytearray(Path("in.png").read_bytes())
    data[16:24] = struct.pack(">II", 60_000, 60_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("in.png").write_bytes(data)
    result = cli("embed", "in.png", "out.png")
    assert (result.status, "limit is 500" in result.err) == (2, True)


@pytest.mark.slow
def test_250_megapixels(cli, key_file):
    Image.new("1", (15_812, 15_812), 1).save("in.png")
    assert cli("embed", "in.png", "out.tif", "--key", key_file).status == 0
    assert json.loads(cli("verify", "out.tif", "--key", key_file, "--json").out)["tampered_blocks"] == 0
    os.remove("out.tif")


@pytest.mark.parametrize(
    ("image", "photometric", "target", "cause"),
    [
        (noise(8, 8, dtype=np.uint16), "minisblack", "out.webp", "16-bit"),
        (noise(8, 8, 4), "separated", "out.png", "CMYK"),
        (np.zeros((8, 8), np.float32), "minisblack", "out.tif", "float"),
    ],
)
def test_what_would_lose_bits_is_refused(cli, image, photometric, target, cause):
    tifffile.imwrite("in.tif", image, photometric=photometric)
    result = cli("embed", "in.tif", target)
    assert (result.status, cause in result.err, os.listdir()) == (2, True, ["in.tif"])
