"""Why nothing verifies, and which key fits."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import hntt_hw
from hntt_hw.media.sample import photograph

pytestmark = pytest.mark.slow


KEY = bytes(range(16))
PHOTO = np.array(Image.fromarray(photograph()).resize((640, 480)))


def saved(pixels, name="in.png"):
    Image.fromarray(np.ascontiguousarray(pixels)).save(name, compress_level=0)
    return name


def marked(pixels=PHOTO, **how):
    return hntt_hw.embed_keyed(pixels, KEY, **{"stream_id": 0x9E3779B97F4A7C15} | how)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_turned_and_mirrored(verdict, quarters, mirrored):
    pixels = np.rot90(marked(PHOTO[:101, :150])[:, :: -1 if mirrored else 1], -quarters).copy()
    pixels[40, 60] ^= 1
    found = verdict(saved(pixels), "--map", "map.png")
    assert (found.status, found.authentic) == (1, False)
    if not quarters and not mirrored:
        assert found.explanation is None
        return
    cause = found.explanation
    assert (cause["kind"], cause["degrees"], cause["mirrored"]) == ("turned", 90 * quarters, mirrored)
    assert (found.tampered_blocks, cause["chance"] < 1e-12) == (found.blocks, True)
    shown = np.argwhere((np.array(Image.open("map.png")) != pixels).any(axis=2))
    assert abs(shown - (40, 60)).max() <= 9


@pytest.mark.parametrize("order", ["BGR", "GBR", "RBG"])
def test_swapped_channels(verdict, order):
    found = verdict(saved(marked()[..., ["RGB".index(name) for name in order]]))
    assert (found.status, found.explanation["kind"], found.explanation["order"]) == (1, "channels", order)
    assert found.explanation["changed_blocks"] == 0


@pytest.mark.parametrize(
    ("x", "y", "width", "height"),
    [
        (0, 0, 320, 240),
        (0, 0, 639, 480),
        (1, 0, 639, 480),
        (37, 101, 300, 201),
        (576, 416, 64, 64),
        (203, 66, 45, 41),
    ],
)
def test_a_crop_is_placed_and_is_not_authentic(verdict, x, y, width, height):
    found = verdict(saved(marked()[y : y + height, x : x + width]))
    assert (found.status, found.authentic, found.tampered_blocks) == (1, False, 0)
    assert (
        found.explanation.items() >= {"kind": "cropped", "x": x, "y": y, "width": 640, "height": 480}.items()
    )
    assert (found.key, found.stream_id) == (str(Path("camera.key").absolute()), "9e3779b97f4a7c15")


def test_changes_are_located_within_a_crop(verdict):
    pixels = marked(frame=123_456)[30:400, 51:500].copy()
    pixels[100:200, 120:300] = 255
    found = verdict(saved(pixels), "--mask", "mask.png")
    flagged = np.argwhere(np.array(Image.open("mask.png")))
    assert (found.explanation["x"], found.explanation["y"]) == (51, 30)
    assert (flagged.min(axis=0).tolist(), flagged.max(axis=0).tolist()) == ([24, 29], [50, 75])


@pytest.mark.parametrize("kind", ["grey", "grey as RGB", "alpha", "12-bit"])
def test_a_crop_of_an_unusual_size_needs_that_size(verdict, kind):
    grey = PHOTO[:403, :555, 1]
    pixels = {
        "grey": lambda: marked(grey),
        "grey as RGB": lambda: np.dstack([marked(grey)] * 3),
        "alpha": lambda: marked(np.dstack([PHOTO[:403, :555], grey])),
        "12-bit": lambda: marked(grey.astype("u2") * 16, depth=12) << 4,
    }[kind]()
    name = saved(pixels[210:, 333:])
    assert verdict(name).explanation is None
    found = verdict(name, "--size", "555x403")
    assert [found.explanation[field] for field in ("x", "y", "changed_blocks")] == [333, 210, 0]


@pytest.mark.parametrize("kind", ["unmarked", "flat", "other key", "resized", "shifted"])
def test_no_false_explanation(verdict, kind):
    pixels = {
        "unmarked": lambda: PHOTO,
        "flat": lambda: np.zeros_like(PHOTO),
        "other key": lambda: hntt_hw.embed_keyed(PHOTO, bytes(16), stream_id=5)[9:, 9:],
        "resized": lambda: marked()[::2, ::2],
        "shifted": lambda: np.roll(marked(), 32, axis=1),
    }[kind]()
    found = verdict(saved(pixels))
    assert (found.status, found.explanation, found.key) == (1, None, None)


def test_one_cropped_page_spoils_a_file_and_does_not_explain_it(verdict):
    pages = [Image.fromarray(marked()[:400]), Image.fromarray(marked(frame=1))]
    pages[0].save("in.tif", save_all=True, append_images=pages[1:])
    found = verdict("in.tif")
    assert (found.status, found.tampered_frames, found.explanation) == (1, [0], None)


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        ("crop=200:120:50:34", {"kind": "cropped", "x": 50, "y": 34, "width": 320, "height": 240}),
        ("transpose=clock", {"kind": "turned", "degrees": 90}),
        ("swapuv", {"kind": "channels", "order": "YCrCb"}),
    ],
)
def test_a_video_is_searched_once(verdict, mark, tool, monkeypatch, change, fields):
    from hntt_hw.check import judge

    tool("ffmpeg", *"-f lavfi -i testsrc=size=320x240 -frames:v 5 -pix_fmt yuv420p plain.y4m".split())
    mark("plain.y4m", "marked.y4m")
    tool("ffmpeg", "-i", "marked.y4m", "-vf", change, "-c:v", "ffv1", "in.mkv")
    calls, explain = [], judge.explain
    monkeypatch.setattr(judge, "explain", lambda *arguments: calls.append(1) or explain(*arguments))
    found = verdict("in.mkv")
    assert (found.status, len(calls)) == (1, 1)
    assert found.explanation.items() >= (fields | {"changed_blocks": 0}).items()


def test_the_key_is_found_among_a_thousand(cli):
    Path("keys/north").mkdir(parents=True)
    for n in range(1000):
        Path(f"keys/{n}.key").write_text(f"{n:032x}")
    Path("keys/north/gate.key").write_text(KEY.hex())
    Path("keys/README").write_text("The cameras.")
    damaged = marked()
    damaged[:440] = 0
    files = [
        saved(marked(), "a.png"),
        saved(damaged, "b.png"),
        saved(marked()[::-1], "c.png"),
        saved(marked()[9:], "d.png"),
        saved(PHOTO, "e.png"),
    ]
    result = cli("verify", *files, "--keys", "keys", "--json", "--size", "640x480")
    lines = [json.loads(line) for line in result.out.splitlines()]
    assert [(line["authentic"], line["key"]) for line in lines] == [
        (True, "keys/north/gate.key"),
        *[(False, "keys/north/gate.key")] * 3,
        (False, None),
    ]
    assert "keys/README" in result.err
    assert "(key: keys/north/gate.key)" in cli("verify", "a.png", "--keys", "keys").out
    assert cli("verify", "a.png", "--keys", "keys/7.key").status == 2


def test_frames_under_two_keys_of_a_folder_are_not_one_recording(cli):
    Path("keys").mkdir()
    for n in range(2):
        Path(f"keys/{n}.key").write_text((key := bytes([n] * 16)).hex())
        saved(hntt_hw.embed_keyed(PHOTO[:64, :64], key, stream_id=1, frame=n), f"{n}.png")
    assert cli("verify", "0.png", "1.png", "--keys", "keys").status == 0
    assert cli("verify", "0.png", "1.png", "--keys", "keys", "--sequence").status == 1


@pytest.mark.parametrize("factor", [1, 256, 257])
def test_a_picture_that_was_widened(mark, verdict, photo, factor):
    mark(photo, "marked.png")
    wide = np.array(Image.open("marked.png")).astype("u2") * factor
    wide[9, 9, 0] += 300
    tifffile.imwrite("wide.tif", wide)
    found = verdict("wide.tif")
    assert (found.status, found.explanation["kind"], found.explanation["changed_blocks"]) == (1, "widened", 1)
    assert "widened from 8 bits to 16" in found.message


def test_a_video_that_was_widened(mark, verdict, tool):
    tool("ffmpeg", *"-f lavfi -i testsrc=size=64x48:d=0.2 -pix_fmt yuv420p in.y4m".split())
    mark("in.y4m", "marked.mkv")
    tool("ffmpeg", *"-i marked.mkv -pix_fmt yuv420p10le -c:v ffv1 wide.mkv".split())
    found = verdict("wide.mkv")
    assert (found.status, found.explanation["to_depth"], found.explanation["changed_blocks"]) == (1, 10, 0)
