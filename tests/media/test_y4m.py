"""A Y4M header means to us what it means to FFmpeg, or it is refused."""

import io
import random

import av
import pytest

from hntt_hw import InputError
from hntt_hw.media.readers import open_media

WORDS = """W64 H48 W32 H96 F25:1 F0:0 Ip It I? A1:1 A0:0 Cmono Cmono12 Cmono14 C420 C420jpeg C420paldv
C422 C42210 C422p10 C444alpha C422alpha C411p10 XYSCSS=422 XYSCSS=MONO XYSCSS=444ALPHA
XYSCSS=422p12 XYSCSS=422P12 XCOLORRANGE=FULL Xnote ZW32 IpxH96 W64xW32 W+32""".split()


def test_any_header_that_is_read_is_read_as_ffmpeg_reads_it(tmp_path):
    draw, read = random.Random(1), 0
    for _ in range(3000):
        words = draw.sample(["W64", "H48", *draw.sample(WORDS, draw.randrange(4))], k=2) + draw.sample(
            WORDS, 1
        )
        header = "YUV4MPEG2 " + "".join(word + draw.choice(" " * 20 + "\t\x0b\0\xa0") for word in words)
        (path := tmp_path / "in.y4m").write_bytes(f"{header}\n".encode("latin-1"))
        try:
            with open_media(path) as reader:
                ours = reader._shapes[0], reader.pixel_format
        except InputError:
            continue
        with av.open(io.BytesIO(path.read_bytes())) as theirs:
            context = theirs.streams.video[0].codec_context
            assert ours == ((context.height, context.width), context.pix_fmt), header
        read += 1
    assert read > 300


@pytest.mark.parametrize("word", ["A1:1\tW64\tH48", "ZW64", "W64", "Cmono14"])
def test_a_header_with_two_meanings_is_refused(cli, key_file, tmp_path, word):
    (tmp_path / "in.y4m").write_bytes(f"YUV4MPEG2 W32 H96 {word}\nFRAME\n".encode() + bytes(4608))
    result = cli("verify", "in.y4m", "--key", key_file)
    assert (result.status, "different ways" in result.err or "layout" in result.err) == (2, True)
