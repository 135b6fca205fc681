"""A marked TIFF still verifies after GDAL or `tiffcp` has stored it in another way."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

from hntt_hw.media.readers import read_image
from tests.helpers.pictures import noise

GDAL = [
    "-of COG",
    "-of COG -co COMPRESS=ZSTD -co PREDICTOR=YES",
    "-of COG -co COMPRESS=LERC",
    *(f"-co COMPRESS={codec}" for codec in ("ZSTD", "LZMA", "LERC_ZSTD", "LERC_DEFLATE", "PACKBITS")),
    *(f"-co COMPRESS={codec} -co TILED=YES -co INTERLEAVE=BAND" for codec in ("LZW", "ZSTD", "NONE")),
    "-co COMPRESS=LZMA -co PREDICTOR=2 -co INTERLEAVE=BAND -co BIGTIFF=YES -co ENDIANNESS=BIG",
]
TIFFCP = [
    "-c none",
    "-c zstd:2",
    "-c lzma",
    "-c lzw:2 -t -w 512 -l 512",
    "-c zip -8 -B",
    "-c zstd -t -w 16 -l 16",
]


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "dtype"), [(1, "u1"), (3, "u1"), (3, "u2"), (4, "u1")])
def test_gdal(mark, verdict, tool, channels, dtype):
    pixels = np.random.default_rng(0).integers(1, np.iinfo(dtype).max, (45, 70, channels), dtype)
    tifffile.imwrite("in.tif", pixels.squeeze())
    mark("in.tif", "marked.tif")
    for options in [*GDAL, *["-co COMPRESS=WEBP -co WEBP_LOSSLESS=YES"] * ((channels, dtype) == (3, "u1"))]:
        tool("gdal_translate", "-q", *options.split(), "marked.tif", "copy.tif")
        assert verdict("copy.tif").status == 0, options


@pytest.mark.parametrize("options", TIFFCP)
def test_tiffcp_on_a_stack(mark, verdict, tool, options):
    planes = np.random.default_rng(0).integers(1 << 16, size=(3, 2, 48, 64), dtype="u2")
    tifffile.imwrite("in.tif", planes, imagej=True)
    mark("in.tif", "marked.tif")
    tool("tiffcp", *options.split(), "marked.tif", "copy.tif")
    assert (verdict("copy.tif").status, verdict("copy.tif").frames) == (0, 6)
    assert np.array_equal(tifffile.imread("copy.tif"), tifffile.imread("marked.tif"))


@pytest.mark.parametrize("name", ["basn0g01", "basn0g04", "basn3p04", "basn3p08", "basn4a08", "basn6a16"])
def test_both_decoders_give_the_same_samples(corpus, tool, tmp_path, name):
    pages = []
    for codec in "LZW", "ZSTD":
        source, target = corpus / "pngsuite" / f"{name}.png", tmp_path / f"{codec}.tif"
        tool("gdal_translate", "-q", "-co", f"COMPRESS={codec}", source, target)
        pages += read_image(target)
    assert np.array_equal(*np.broadcast_arrays(pages[0].pixels, pages[1].pixels))


def test_a_codec_that_we_lack_is_not_called_damage(cli, key_file):
    tifffile.imwrite("in.tif", noise(48, 64, 3))
    plain, strange = (struct.pack("<HHIH", 259, 3, 1, code) for code in (1, 34661))
    Path("in.tif").write_bytes(Path("in.tif").read_bytes().replace(plain, strange))
    result = cli("verify", "in.tif", "--key", key_file)
    assert (result.status, "no decoder" in result.err, "damaged" in result.err) == (2, True, False)


def test_a_cut_file_is_refused_in_either_decoder(cli, key_file):
    for codec in "zlib", "zstd":
        tifffile.imwrite("in.tif", noise(48, 64, 3), compression=codec, rowsperstrip=8)
        Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:-900])
        result = cli("verify", "in.tif", "--key", key_file)
        assert (result.status, "truncated" in result.err) == (2, True)
