"""All that a video holds is verified, kept or named. Stock FFmpeg and MKVToolNix make and check the files."""

import json
import os
import shlex
import struct
from pathlib import Path

import av
import numpy as np
import pytest

from tests.helpers.clips import clip, read, write
from tests.helpers.video_bytes import with_matrix

PATTERN = "-f lavfi -i testsrc2=s=64x48:r=25:d=0.24"
TONE = "-f lavfi -i sine=r=44100:d=0.24"


@pytest.fixture
def ffmpeg(tool, cli):
    return lambda words: tool("ffmpeg", "-v", "error", "-y", *shlex.split(words))


@pytest.fixture
def probe(tool):
    return lambda name: json.loads(
        tool("ffprobe", *"-v error -of json -show_streams -show_format -show_chapters".split(), name)
    )


@pytest.fixture
def marked(mark, cli):
    write("plain.mkv", clip(width=64, height=48))
    mark("plain.mkv", "marked.mkv")


@pytest.mark.parametrize(
    ("settings", "word"),
    [
        ("pixel-crop-right=32", "crop"),
        ("pixel-crop-top=1", "crop"),
        ("flag-enabled=0", "off"),
        ("stereo-mode=1", "stereo"),
        ("display-width=1 --set display-height=480", "squeezes"),
    ],
)
def test_a_container_that_hides_the_picture(verdict, mark, tool, marked, settings, word):
    tool("mkvpropedit", "marked.mkv", "--edit", "track:v1", "--set", *settings.split())
    result = verdict("marked.mkv")
    assert (result.status, result.tampered_blocks, word in result.message) == (1, 0, True)
    assert word in mark("marked.mkv", "again.mkv")
    assert verdict("again.mkv").status == 0


def test_ordered_chapters(verdict, tool, marked):
    Path("c.xml").write_text(
        '<?xml version="1.0"?>\n'
        "<Chapters><EditionEntry><EditionFlagOrdered>1</EditionFlagOrdered><ChapterAtom><ChapterTimeStart>00:00:00.08"
        "</ChapterTimeStart><ChapterTimeEnd>00:00:00.16</ChapterTimeEnd></ChapterAtom></EditionEntry></Chapters>"
    )
    tool("mkvpropedit", "marked.mkv", "--chapters", "c.xml")
    assert "ordered chapters" in verdict("marked.mkv").message


@pytest.mark.parametrize(
    ("words", "word"),
    [
        ("-i plain.mkv -map 0 -map 1 -c copy out.mkv", "2 video streams"),
        ("-c copy -attach photo.png -metadata:s:t mimetype=image/png out.mkv", "cover"),
        ("-c copy -bsf:v setts=ts=0 out.mkv", "timestamps"),
    ],
)
def test_other_pictures_in_a_video(verdict, ffmpeg, marked, photo, words, word):
    ffmpeg(f"-i marked.mkv {words}")
    result = verdict("out.mkv")
    assert (result.status, word in result.message) == (1, True)


def test_joined_files(verdict, marked):
    Path("both.mkv").write_bytes(Path("marked.mkv").read_bytes() + Path("plain.mkv").read_bytes())
    assert verdict("both.mkv").status != 0


def test_mp4_crops_edits_and_matrices(verdict, ffmpeg, marked):
    ffmpeg("-i marked.mkv -c:v libx264 -qp 0 whole.mp4")
    assert verdict("whole.mp4").status == 0
    whole = Path("whole.mp4").read_bytes()

    at = whole.index(b"elst") + 12
    Path("edited.mp4").write_bytes(whole[:at] + struct.pack(">I", 80) + whole[at + 4 :])
    assert "edit list" in verdict("edited.mp4").message

    for matrix, status in ((0, 1, -1, 0), 0), ((0.01, 0, 0, 0.01), 1):
        Path("turned.mp4").write_bytes(whole)
        with_matrix("turned.mp4", *matrix)
        assert verdict("turned.mp4").status == status

    for width, status in (64, 0), (32, 1):
        data, at = bytearray(whole), whole.rindex(b"avcC") - 4
        data[at:at] = struct.pack(">I4s8I", 40, b"clap", width, 1, 48, 1, 0, 1, 0, 1)
        for parent in b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1":
            size_at = whole.rindex(parent) - 4
            struct.pack_into(">I", data, size_at, int.from_bytes(whole[size_at : size_at + 4]) + 40)
        Path("cropped.mp4").write_bytes(data)
        assert verdict("cropped.mp4").status == status


def test_separate_alpha(verdict, mark, ffmpeg, marked):
    for alpha, status in (255, 0), (0, 1):
        ffmpeg(
            f"-i marked.mkv -vf format=yuva420p,lutyuv=y=val:u=val:v=val:a={alpha} -c:v libvpx-vp9 -lossless 1 a.webm"
        )
        assert verdict("a.webm").status == status
    mark("a.webm", "out.mkv")
    frame = read("out.mkv")[0]
    assert (frame.format.name, frame.to_ndarray(format="rgba")[..., 3].max()) == ("yuva420p", 0)
    assert verdict("out.mkv").status == 0


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile marked.mkv\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\nmarked.mkv\n",
        '<?xml version="1.0"?>\n<MPD profiles="urn:mpeg:dash:profile"><BaseURL>marked.mkv</BaseURL></MPD>',
        "v=0\nc=IN IP4 127.0.0.1\nm=video 5004 RTP/AVP 96\n",
    ],
)
def test_a_playlist_is_refused(cli, key_file, marked, monkeypatch, text):
    Path("list.mkv").write_text(text)
    before = Path("marked.mkv").read_bytes()
    assert "playlist" in cli("verify", "list.mkv", "--key", key_file).err
    assert cli("embed", "list.mkv", "marked.mkv").status == 2
    # One that the signatures miss gets nowhere either.
    monkeypatch.setattr("hntt_hw.media.readers.kind_of", lambda *_: None)
    assert cli("verify", "list.mkv", "--key", key_file).status == 2
    assert Path("marked.mkv").read_bytes() == before


@pytest.mark.parametrize(
    "matrix", [(1, 0, 0, -1), (-1, 0, 0, 1), (0, 1, -1, 0), (0, 1, 1, 0), (0, -1, -1, 0)]
)
def test_the_whole_display_matrix(mark, verdict, cli, matrix):
    write("in.mp4", clip(2), "libx264")
    with_matrix("in.mp4", *matrix)
    mark("in.mp4", "out.mkv")
    before, after = (
        np.frombuffer(bytes(read(name)[0].side_data["DISPLAYMATRIX"]), "i4") for name in ("in.mp4", "out.mkv")
    )
    assert (after[:5] == before[:5]).all()
    assert verdict("out.mkv").not_covered[:-2] == ["a rotation flag"]
    assert "rotation" in mark("in.mp4", "out.y4m")


@pytest.mark.parametrize("siting", ["left", "center", "topleft"])
@pytest.mark.parametrize(("shape", "field"), [("4/3", "tff"), ("10/11", "bff")])
def test_shape_fields_colour_and_siting(mark, ffmpeg, probe, tool, siting, shape, field):
    tags = (
        f"-color_primaries bt2020 -color_trc smpte2084 -colorspace bt2020nc -chroma_sample_location {siting}"
    )
    fields = f"-top {int(field == 'tff')} -flags +ildct -c:v libx264"
    ffmpeg(f"{PATTERN} -r 30000/1001 -vf setsar={shape} {fields} {tags} -color_range tv in.mp4")
    (before,) = probe("in.mp4")["streams"]
    assert mark("in.mp4", "out.mkv") == ""
    assert "colour tags" in mark("in.mp4", "out.y4m")
    mark("out.y4m", "back.mkv")
    for name in "out.mkv", "out.y4m", "back.mkv":
        (after,) = probe(name)["streams"]
        colours = ["color_primaries", "color_transfer", "color_space"] * (name == "out.mkv")
        for tag in "sample_aspect_ratio", "chroma_location", "color_range", "r_frame_rate", *colours:
            assert after[tag] == before[tag], (name, tag)
        assert after["field_order"][0] == field[0]
    assert json.loads(tool("mkvmerge", "-J", "out.mkv"))["warnings"] == []


def test_hdr_tags_from_the_bitstream(mark, ffmpeg, probe):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    ffmpeg(
        f"{PATTERN} -pix_fmt yuv420p10le -c:v libx265 -x265-params master-display={display}:max-cll=900,300 in.mp4"
    )
    mark("in.mp4", "out.mkv")
    tags = {
        name: value
        for entry in probe("out.mkv")["streams"][0]["side_data_list"]
        for name, value in entry.items()
    }
    ratios = [
        np.divide(*map(int, tags[name].split("/")))
        for name in ("red_x", "blue_y", "min_luminance", "max_luminance")
    ]
    assert ratios == pytest.approx([0.68, 0.06, 0.005, 1000])
    assert (tags["max_content"], tags["max_average"]) == (900, 300)


def test_chapters_flags_titles_and_times(mark, verdict, ffmpeg, probe):
    Path("meta.txt").write_text(
        ";FFMETADATA1\ntitle=Gate\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=100\ntitle=Één\n"
    )
    Path("words.srt").write_text("1\n00:00:00,000 --> 00:00:00,100\nhello\n")
    ffmpeg(
        f"{PATTERN} {TONE} -i words.srt -i meta.txt -map 0 -map 1 -map 1 -map 2 -map_metadata 3 -c:v ffv1 -c:a flac "
        "-disposition:a:0 comment -disposition:a:1 default -disposition:s forced -metadata:s:v title=Süd "
        "-metadata:s:a:1 language=fin -attach meta.txt -metadata:s:t mimetype=text/plain -output_ts_offset 5 in.mkv"
    )
    assert mark("in.mkv", "out.mkv") == ""

    def summary(name):
        file = probe(name)
        streams = [
            (
                s["codec_type"],
                s["disposition"],
                s["start_time"],
                *map(s["tags"].get, ("title", "language", "filename")),
            )
            for s in file["streams"]
        ]
        return (
            streams,
            [(c["start_time"], c["tags"]) for c in file["chapters"]],
            file["format"]["tags"]["title"],
        )

    assert summary("out.mkv") == summary("in.mkv")
    result = verdict("out.mkv")
    assert result.status == 0
    assert {"audio in stream 1", "subtitles in stream 3", "chapters"} <= set(result.not_covered)


def test_the_last_frames_duration(mark, probe, cli):
    with av.open("in.mp4", "w") as output:
        stream = output.add_stream("mpeg4", rate=25, width=70, height=50)
        packets = [packet for frame in [*clip(5), None] for packet in stream.encode(frame)]
        packets[-1].duration = 50
        output.mux(packets)
    mark("in.mp4", "out.mkv")
    assert float(probe("out.mkv")["format"]["duration"]) == pytest.approx(2.16)


@pytest.mark.parametrize(
    ("codec", "name"),
    [
        *(("pcm_alaw", "in.mkv"), ("pcm_mulaw", "in.mov"), ("adpcm_ms", "in.avi"), ("wmav2", "in.asf")),
        *(
            ("aac", "in.mp4"),
            ("aac", "in.ts"),
            ("libopus", "in.mkv"),
            ("libmp3lame", "in.mp4"),
            ("ac3", "in.mp4"),
        ),
    ],
)
def test_sound_is_copied_and_the_video_stays_put(mark, verdict, ffmpeg, probe, tool, codec, name):
    ffmpeg(f"{PATTERN} {TONE} -c:v mpeg2video -c:a {codec} {name}")
    assert "audio" not in mark(name, "out.mkv")

    def starts(path):
        with av.open(path) as container:
            packets = [packet for packet in container.demux(audio=0) if packet.size]
            sound = (
                float(packets[-1].pts * packets[0].time_base),
                len(packets),
                packets[0].stream.codec_context.name,
            )
        return read(path)[0].time, *sound

    def samples(path):
        with av.open(path) as container:
            return np.hstack([frame.to_ndarray() for frame in container.decode(audio=0)])[0, :8000]

    assert starts("out.mkv") == pytest.approx(starts(name), abs=0.0011)
    assert verdict("out.mkv").status == 0
    if name == "in.mp4":
        assert float(probe("out.mkv")["streams"][0]["start_time"]) == 0
        assert samples("out.mkv") == pytest.approx(samples(name), abs=1e-4)
        ffmpeg("-i out.mkv copy.y4m")
        assert verdict("copy.y4m").status == 0


def test_a_variable_rate_into_y4m_is_noted(mark, cli):
    write("steady.mp4", clip(), "libx264")
    write("variable.mp4", clip(), "libx264", times=[0, 40, 80, 200, 240, 400])
    assert mark("steady.mp4", "steady.y4m") == ""
    assert "variable frame rate" in mark("variable.mp4", "variable.y4m")


def test_an_oversized_video_names_the_limit(cli, key_file, marked, tool):
    Path("big.y4m").write_bytes(b"YUV4MPEG2 W30000 H30000 F25:1 C420\nFRAME\n")
    tool(
        "mkvpropedit", *"marked.mkv --edit track:v1 --set pixel-width=30000 --set pixel-height=30000".split()
    )
    for name in "big.y4m", "marked.mkv":
        result = cli("embed", name, "out.mkv")
        assert (result.status, "264 megapixels" in result.err, os.path.exists("out.mkv")) == (2, True, False)
