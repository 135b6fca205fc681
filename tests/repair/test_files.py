"""`embed --repairable`, `repair` and what `verify` says of it, on files and arrays."""

import os
from pathlib import Path

import lxml.html
import numpy as np
import pytest
import tifffile
from PIL import Image

import hntt_hw
from tests.helpers.repair_files import are_the_same, frames_of, write_y4m
from tests.helpers.scenes import KEY, as_stream, painted, photo, video_frame, without_packets


def forge(source, target, where=np.s_[40:70, 50:90]):
    pixels = np.array(Image.open(source))
    pixels[where] = 200
    Image.fromarray(pixels).save(target, lossless=True, exact=True)


@pytest.fixture
def forged(cli, mark):
    """marked.png, and forged.png with 88 blocks changed."""
    Image.fromarray(photo(200, 160, 3)).save("photo.png")
    mark("photo.png", "marked.png", "--repairable")
    forge("marked.png", "forged.png")


@pytest.mark.parametrize("suffix", ["png", "tif", "webp"])
@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
def test_a_picture_comes_back_sample_for_sample(mark, repair, verdict, suffix, mode):
    Image.fromarray(photo(203, 161, 3)).convert(mode).save("photo.png")
    mark("photo.png", f"marked.{suffix}", "--repairable")
    assert verdict(f"marked.{suffix}").authentic
    forge(f"marked.{suffix}", f"forged.{suffix}", np.s_[130:, 170:])
    said, result = verdict(f"forged.{suffix}"), repair(f"forged.{suffix}", f"out.{suffix}")
    assert (result.status, result.repairable, result.unrepaired_blocks) == (0, True, 0)
    assert result.repaired_blocks == said.repairable_blocks == said.tampered_blocks == 81
    assert "can be repaired" in said.message
    assert np.array_equal(Image.open(f"out.{suffix}"), Image.open(f"marked.{suffix}"))


@pytest.mark.parametrize(
    ("pixels", "how", "flags"),
    [
        (photo(160, 120, 3).astype("u2") * 257, {}, []),
        (photo(160, 120).astype("u2") * 4, {}, ["--depth", "10"]),
        (photo(160, 120).astype("u2") << 8, {}, ["--depth", "12"]),
        (np.dstack([photo(160, 120, 3), photo(160, 120)]), {"photometric": "separated"}, []),
        (np.stack([photo(160, 120)] * 5), {}, []),
        (np.dstack([photo(160, 120, 3)] * 2), {"photometric": "rgb", "extrasamples": [0, 0, 0]}, []),
    ],
    ids=["48 bits", "10 low bits", "12 high bits", "cmyk", "pages", "bands"],
)
def test_every_kind_of_tiff(mark, repair, pixels, how, flags):
    tifffile.imwrite("photo.tif", pixels, **how)
    mark("photo.tif", "marked.tif", "--repairable", *flags)
    changed = tifffile.imread("marked.tif")
    if "extrasamples" in how:  # the first band stands for alpha
        changed[40:70, 50:80, [0, 1, 5]] = 9
    else:
        changed[np.s_[2, 40:70, 50:80] if len(changed) == 5 else np.s_[40:70, 50:80]] = 9
    changed.flat[0] ^= 1
    tifffile.imwrite("forged.tif", changed, **how)
    assert repair("forged.tif", "out.tif").status == 0
    assert np.array_equal(tifffile.imread("out.tif"), tifffile.imread("marked.tif"))


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p10le", "gray", "bgr0", "yuva420p", "gbrp12le"])
def test_a_video_that_ffmpeg_has_drawn_on_with_its_sound(tool, mark, repair, pixel_format):
    sources = "-f lavfi -i testsrc=size=192x144:d=0.2 -f lavfi -i sine=d=0.2"
    tool("ffmpeg", *f"{sources} -c:v ffv1 -pix_fmt {pixel_format} -c:a flac in.mkv".split())
    mark("in.mkv", "marked.mkv", "--repairable")
    tool(
        "ffmpeg",
        *"-i marked.mkv -vf swaprect=24:24:8:8:100:100:enable=eq(n\\,2) -c:v ffv1 -c:a copy forged.mkv".split(),
    )
    result = repair("forged.mkv", "out.mkv")
    assert (result.status, result.repaired_frames, result.frames) == (0, [2], 5)

    def digests(name):
        return tool("ffmpeg", "-i", name, *"-map 0 -f streamhash -".split())

    assert digests("out.mkv") == digests("marked.mkv") != digests("forged.mkv")


@pytest.mark.parametrize("output", ["out.y4m", "out.mkv"])
def test_a_cores_video_is_told_from_softwares_by_itself(cli, repair, verdict, output):
    marked = as_stream([video_frame(640, 360, number) for number in range(5)])
    frames = list(marked)
    frames[1], frames[2] = painted(marked[1], 500, 300, 60, 60), without_packets(marked[2], [7, 300, 719])
    write_y4m("marked.y4m", marked)
    write_y4m("forged.y4m", frames)
    result = repair("forged.y4m", output)
    assert (result.status, result.repaired_frames) == (0, [1, 2])
    assert result.repaired_blocks == verdict("forged.y4m").repairable_blocks
    assert are_the_same(output, "marked.y4m")
    assert repair("marked.y4m", "copy.y4m").repairable


def test_a_missing_frame_is_not_repaired_away(mark, repair):
    write_y4m("in.y4m", [video_frame(128, 96, number) for number in range(4)])
    mark("in.y4m", "marked.y4m", "--repairable")
    first, _, third, fourth = frames_of("marked.y4m")
    write_y4m("cut.y4m", [first, painted(third, 8, 8, 8, 8), fourth])
    result = repair("cut.y4m", "out.y4m")
    assert (result.status, result.repaired_blocks, "dropped frames 1" in result.message) == (1, 4, True)
    write_y4m("late.y4m", [painted(third, 8, 8, 8, 8), fourth])
    assert [repair("late.y4m", "out.y4m", *flags).status for flags in ([], ["--first-frame", "2"])] == [1, 0]


def test_what_is_beyond_repair_still_fails(forged, repair, verdict):
    pixels = np.array(Image.open("forged.png"))
    pixels[100:, :, 0] = 0
    Image.fromarray(pixels).save("forged.png")
    pixels[10:30, 10:30, 1] = 0
    Image.fromarray(pixels).save("worse.png")
    said, result = verdict("worse.png"), repair("worse.png", "out.png")
    assert (result.status, result.repairable, result.repaired_blocks) == (1, True, said.repairable_blocks)
    assert result.unrepaired_blocks == verdict("out.png").tampered_blocks >= 750
    assert (f"Only {said.repairable_blocks} of" in said.message, result.repaired_blocks >= 36) == (True, True)


def test_nothing_is_written_without_a_mark_or_without_repair_data(forged, mark, repair, verdict):
    mark("photo.png", "plain.png")
    forge("plain.png", "forged.png")
    Path("out.png").write_text("an earlier file")
    for name, cause in ("photo.png", "no mark under this key"), ("forged.png", "no repair data"):
        result = repair(name, "out.png", "--report", "page.html")
        assert (result.status, result.repairable, result.path, cause in result.message) == (
            1,
            False,
            None,
            True,
        )
    assert sorted(path.name for path in Path().iterdir() if "out" in path.name or "page" in path.name) == [
        "out.png"
    ]
    assert Path("out.png").read_text() == "an earlier file"
    assert "repair" not in verdict("forged.png").message


def test_nor_for_a_plain_video(mark, repair):
    write_y4m("in.y4m", [video_frame(128, 96, number) for number in range(4)])
    mark("in.y4m", "plain.y4m")
    write_y4m("forged.y4m", [painted(frame, 8, 8, 8, 8) for frame in frames_of("plain.y4m")])
    assert (repair("forged.y4m", "new/out.mkv").status, Path("new").exists()) == (1, False)


def test_a_file_with_nothing_wrong_is_copied(forged, mark, repair):
    mark("photo.png", "plain.png")
    for name, repairable in ("marked.png", True), ("plain.png", False):
        result = repair(name, f"out-{name}")
        assert (result.status, result.repairable, result.repaired_blocks) == (0, repairable, 0)
        assert Path(f"out-{name}").read_bytes() == Path(name).read_bytes()


def test_running_either_command_again_makes_no_backup_and_another_picture_does(forged, mark, repair):
    for _ in range(2):
        mark("photo.png", "marked-again.png", "--repairable")
        repair("forged.png", "out.png")
    assert list(Path().glob("*.bak*")) == []
    nearly = photo(200, 160, 3)
    nearly[:40] ^= 1
    Image.fromarray(nearly).save("photo.png")
    mark("photo.png", "marked-again.png", "--repairable")
    assert len(list(Path().glob("*.bak*"))) == 1


def test_a_repaired_or_converted_file_has_no_seal(forged, seal, cli, repair, certificates):
    assert (
        seal("marked.png", "sealed.png").status == seal("marked.png", "beside.png", "--sidecar").status == 0
    )
    forge("beside.png", "beside.png")
    for name in "sealed.png", "beside.png":
        result = repair(name, f"out-{name}.tif")
        assert (result.status, "seal does not hold" in result.err) == (0, True)
        assert cli("verify", f"out-{name}.tif", "--trust", certificates[0] / "root.pem").status == 1
    assert "has no seal" in result.message


def test_the_report_shows_each_region_as_found_and_as_restored(forged, repair):
    name = "&lt;b&gt;.png" if os.name == "nt" else "<b>&.png"  # Windows allows no angle bracket in a name
    forge("forged.png", name, np.s_[120:130, 10:30])
    assert repair(name, "out.png", "--report", "page.html").status == 0
    page = lxml.html.parse("page.html")
    assert name in page.xpath("//h2/bdi/text()")
    pairs = [figure.xpath(".//img/@src") for figure in page.xpath("//figure")]
    assert [len(set(pair)) for pair in pairs] == [2, 2, 2]
    assert [len(code) for code in page.xpath("//code/text()")] == [64, 64, 16]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("embed photo.png out.png --repairable", "needs --key"),
        ("repair forged.png forged.png --key camera.key", "input"),
        ("repair forged.png out.jpg --key camera.key", "lossy"),
        ("repair forged.png - --key camera.key", "give OUT a name"),
        ("repair forged.png out.png --key camera.key --report page.txt", "cannot be written"),
        ("repair forged.png out.png --key camera.key --sequence", "give --out-dir"),
        ("repair forged.png marked.png out.png --key camera.key", "hntt-hw repair --help"),
        ("repair forged.png marked.png --out-dir out.d --key camera.key --report a.html", "one at a time"),
        ("repair forged.png --out-dir . --key camera.key", "also an input"),
        ("repair absent.png out.png --key camera.key", "absent.png"),
        ("export video-embedder --repairable", "--keyed"),
        ("export video-verifier --repairable", "every verifier accepts"),
        ("export video-embedder --keyed --repairable --colour rgb", "not 8-bit rgb"),
        ("build --board ulx3s --keyed --repairable", "goes with --camera"),
    ],
)
def test_bad_usage(forged, cli, arguments, cause):
    result = cli(*arguments.split())
    assert (result.status, cause in result.err, list(Path().glob("out.*"))) == (2, True, [])


@pytest.mark.parametrize("command", ["embed", "repair", "camera", "export"])
def test_the_help_warns_of_redactions(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert "redaction" in capsys.readouterr().out


def test_arrays():
    original = photo(200, 160, 3)
    marked = hntt_hw.embed_keyed(original, KEY, repairable=True)
    changed = marked.copy()
    changed[40:72, 48:88] = 0
    kept = changed.copy()
    result = hntt_hw.repair_keyed(changed, KEY)
    assert (bool(result), result.repairable, result.repaired_blocks, result.unrepaired_blocks) == (
        True,
        True,
        80,
        0,
    )
    assert np.array_equal(result, marked) and np.array_equal(changed, kept)

    for other in original, hntt_hw.embed_keyed(original, KEY):
        other[40:72, 48:88] = 0
        result = hntt_hw.repair_keyed(other, KEY)
        assert (bool(result), result.repairable, result.repaired_blocks) == (False, False, 0)
        assert np.array_equal(result.image, other)


def test_files_from_python(forged, key_file):
    hntt_hw.embed_file("photo.png", "marked.png", KEY, repairable=True, force=True)
    forge("marked.png", "forged.png")
    assert hntt_hw.verify_file("forged.png", KEY).repairable_blocks == 88
    result = hntt_hw.repair_file("forged.png", "out.png", key_file)
    assert (bool(result), result.path, result.repaired_blocks) == (True, Path("out.png"), 88)
    with pytest.raises(hntt_hw.InputError, match="input"):
        hntt_hw.repair_file("forged.png", "forged.png", KEY)
