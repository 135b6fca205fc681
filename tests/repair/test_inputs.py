"""`repair` names all that is wrong with its input, and never writes a file that lacks a marked frame."""

import io
import os
import shutil
import struct
import sys
from pathlib import Path

import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageCms

from tests.helpers.clips import clip, write
from tests.helpers.image_bytes import encoded, with_chunk
from tests.helpers.repair_files import are_the_same
from tests.helpers.repair_pages import SMALL, changed, page
from tests.helpers.scenes import photo
from tests.helpers.video_bytes import with_matrix

BLANK = np.zeros((40, 40, 3), np.uint8)


def tiff(*pages):
    """Each page is its samples, or its samples and tifffile's options."""
    with tifffile.TiffWriter("in.tif") as file:
        for item in pages:
            pixels, options = item if isinstance(item, tuple) else (item, {})
            file.write(pixels, metadata=None, **options)
    return "in.tif"


def saved(name, content):
    Path(name).write_bytes(content)
    return name


def replaced(name, old, new):
    content = Path(name).read_bytes()
    assert old in content
    return saved(name, content.replace(old, new, 1))


def animated(first, *others, **options):
    frames = [Image.fromarray(pixels) for pixels in others]
    Image.fromarray(first).save("in.png", save_all=True, append_images=frames, **options)
    return "in.png"


def heic(pixels, **options):
    lossless = {"quality": -1, "chroma": 444, "matrix_coefficients": 0}
    pillow_heif.from_pillow(Image.fromarray(pixels)).save("in.heic", **lossless, **options)
    return "in.heic"


def overlay():
    header = b"JIJIrevo" + struct.pack("<I", 1)
    counts = (50838, "I", 2, (len(header), 4))
    return {"extratags": [counts, (50839, "B", len(header) + 4, header + b"Iout")]}


def psd(pixels):
    header = b"8BPS" + struct.pack(">H6xH2I2H", 1, 3, *pixels.shape[:2], 8, 3)
    return saved("in.psd", header + bytes(14) + np.moveaxis(pixels, 2, 0).tobytes())


def stereo_jpeg():
    picture = Image.fromarray(page())
    picture.save("in.mpo", save_all=True, append_images=[picture])
    return "in.mpo"


def faint(pixels):
    return np.dstack([pixels, np.ones(pixels.shape[:2], np.uint8)])


#: What is said, and how to make the file, for each thing that a repair takes out of an image.
REMOVED_FROM_IMAGES = {
    "an overview": lambda: tiff(changed(page()), (BLANK, {"subfiletype": 1})),
    "an overview of 8×8": lambda: tiff(changed(page()), (BLANK[:8, :8], {"subfiletype": 1})),
    "a sub-image": lambda: tiff((changed(page()), {"subifds": 1}), BLANK),
    "the mask of an overview": lambda: tiff(
        changed(page()), (np.ones((40, 40), bool), {"subfiletype": 5, "photometric": "mask"})
    ),
    "a separate transparency mask": lambda: tiff(
        changed(page()), (np.ones((80, 96), bool), {"subfiletype": 4, "photometric": "mask"})
    ),
    "a colour map": lambda: replaced(
        tiff((changed(page(channels=1)), {"extratags": [(321, "H", 768, [0] * 768)]})),
        b"\x41\x01\3\0",
        b"\x40\x01\3\0",
    ),
    "repeated TIFF tags": lambda: replaced(
        tiff((changed(page()), {"extratags": [(274, "H", 1, 1), (275, "H", 1, 1)]})),
        b"\x13\x01\3\0\1\0",
        b"\x12\x01\3\0\1\0",
    ),
    "an appended picture": lambda: saved("in.png", encoded(changed(page()), "png") + encoded(BLANK, "jpeg")),
    "misplaced PNG chunks": lambda: saved(
        "in.png", with_chunk(encoded(changed(page()), "png"), b"tRNS", bytes(6))
    ),
    "undeclared alpha": lambda: saved("in.bmp", encoded(faint(changed(page())), "bmp")),
}
#: What is said, the exit status, and how to make the file, where a repair would or might lose a marked picture.
REFUSED_IMAGES = {
    "page as overview": (
        "an overview",
        1,
        lambda: tiff(page(), page(1), (page(2, SMALL), {"subfiletype": 1})),
    ),
    "page as sub-image": ("a sub-image", 1, lambda: tiff((page(), {"subifds": 1}), changed(page(1, SMALL)))),
    "page as mask": (
        "mask",
        1,
        lambda: replaced(
            tiff(page(), (page(1, SMALL), {"subfiletype": 2})),
            struct.pack("<2H2I", 254, 4, 1, 2),
            struct.pack("<2H2I", 254, 4, 1, 4),
        ),
    ),
    "page appended": (
        "appended",
        1,
        lambda: saved("in.png", encoded(page(), "png") + encoded(page(1), "png")),
    ),
    "page behind an appended one": (
        "appended",
        1,
        lambda: saved("in.png", b"".join(encoded(pixels, "png") for pixels in (page(), BLANK, page(1)))),
    ),
    "large sub-image": ("a sub-image", 2, lambda: tiff((page(), {"subifds": 1}), page(1))),
    "layers": ("Photoshop layers", 1, lambda: tiff((page(), {"extratags": [(37724, 7, 4, b"8BIM")]}))),
    "overlay": ("ImageJ overlay", 1, lambda: tiff((page(), overlay()))),
    "stereo JPEG": ("stereo", 2, stereo_jpeg),
    "preview": ("a preview", 1, lambda: heic(page(), thumbnails=[32])),
    "HEIC crop": ("a crop", 1, lambda: heic(page()[:47, :63])),
    "animation": ("animated PNG", 2, lambda: animated(page(), page(1))),
    "PSD": ("further layers", 1, lambda: psd(page())),
}


@pytest.mark.parametrize("what", REMOVED_FROM_IMAGES)
def test_what_is_taken_out_of_an_image_is_named(repair, verdict, what):
    result = repair(REMOVED_FROM_IMAGES[what](), "out.png")
    assert (result.status, result.repaired_blocks, verdict("out.png").status) == (0, 1, 0)
    assert what in result.message.partition("made the input fail")[2]
    restored = Image.open("out.png")
    if restored.mode == "L":
        assert np.array_equal(restored, page(channels=1))
    else:
        assert np.array_equal(restored.convert("RGB"), page())


@pytest.mark.parametrize(("what", "status", "make"), REFUSED_IMAGES.values(), ids=REFUSED_IMAGES)
def test_nothing_is_written_if_a_marked_picture_may_be_lost(repair, what, status, make):
    result = repair(make(), "new/out.tif")
    assert (result.status, os.path.exists("new")) == (status, False)
    if status == 1:
        assert (what in result.message, result.path, result.authentic) == (True, None, False)
    else:
        assert what in result.err


def test_an_animated_png_becomes_a_video_only_with_all_its_marked_pictures(repair):
    result = repair(animated(page(), changed(page(1))), "out.mkv")
    assert (result.status, result.frames, result.repaired_frames) == (0, 2, [1])
    assert "now part of the frames: the further frames of an animated PNG" in result.message

    others = (page(number, stream_id=7) for number in range(2))
    result = repair(animated(page(), *others, default_image=True), "lost.mkv")
    assert (result.status, "would be lost" in result.message, os.path.exists("lost.mkv")) == (1, True, False)


@pytest.fixture
def video(mark):
    write("plain.mkv", clip(width=64, height=48))
    mark("plain.mkv", "marked.mkv")
    shutil.copy("marked.mkv", "in.mkv")
    Image.fromarray(BLANK).save("cover.png")
    Path("c.xml").write_text(
        '<?xml version="1.0"?>\n<Chapters><EditionEntry><EditionFlagOrdered>1</EditionFlagOrdered><ChapterAtom>'
        "<ChapterTimeStart>00:00:00.08</ChapterTimeStart></ChapterAtom></EditionEntry></Chapters>"
    )


TRACK, REMUX = "mkvpropedit in.mkv --edit track:v1 --set", "ffmpeg -y -i marked.mkv"


@pytest.mark.parametrize(
    ("what", "command"),
    [
        ("crop", f"{TRACK} pixel-crop-right=32"),
        ("turns the video track off", f"{TRACK} flag-enabled=0"),
        ("stereo", f"{TRACK} stereo-mode=1"),
        ("squeezes", f"{TRACK} display-width=1 --set display-height=480"),
        ("ordered chapters", "mkvpropedit in.mkv --chapters c.xml"),
        ("link to another file", f"mkvpropedit in.mkv --edit info --set next-uid={'12' * 16}"),
        ("timestamps", f"{REMUX} -c copy -bsf:v setts=ts=0 in.mkv"),
    ],
)
def test_what_is_taken_out_of_a_video_is_named(video, tool, repair, what, command):
    tool(*command.split())
    result = repair("in.mkv", "out.mkv")
    assert (result.status, what in result.message.partition("was removed")[2]) == (0, True)
    assert "nothing to repair" not in result.message
    assert are_the_same("out.mkv", "marked.mkv")


@pytest.mark.parametrize(
    ("what", "status", "command"),
    [
        ("2 video streams", 2, f"{REMUX} -i marked.mkv -map 0 -map 1 -c copy in.mkv"),
        ("cover picture", 1, f"{REMUX} -c copy -attach cover.png -metadata:s:t mimetype=image/png in.mkv"),
    ],
)
def test_a_video_with_other_pictures_is_refused(video, tool, cli, key_file, what, status, command):
    tool(*command.split())
    result = cli("repair", "in.mkv", "out.mkv", "--key", key_file)
    assert (result.status, what in result.out + result.err, os.path.exists("out.mkv")) == (
        status,
        True,
        False,
    )


def test_an_mp4_with_a_matrix_or_with_hidden_frames(video, tool, repair):
    tool(*f"{REMUX} -c:v libx264 -qp 0 whole.mp4".split())
    whole = Path("whole.mp4").read_bytes()
    at = whole.index(b"elst") + 12
    result = repair(saved("cut.mp4", whole[:at] + struct.pack(">I", 80) + whole[at + 4 :]), "out.mkv")
    assert (result.status, "edit list" in result.message, os.path.exists("out.mkv")) == (1, True, False)

    with_matrix("whole.mp4", 0.01, 0, 0, 0.01)
    assert "display matrix" in repair("whole.mp4", "out.mkv").message
    assert are_the_same("out.mkv", "marked.mkv")


@pytest.mark.parametrize("repairable", [True, False])
@pytest.mark.parametrize("added", ["unmarked", "foreign", "copy"])
def test_an_added_page_is_named(repair, added, repairable):
    pages = [page(number, repairable=repairable) for number in range(3)]
    fourth = {
        "unmarked": photo(96, 80, 3),
        "foreign": page(3, stream_id=7, repairable=False),
        "copy": pages[1],
    }
    result = repair(tiff(*pages, fourth[added]), "out.tif")
    assert (result.status, "page 4 does not belong to the file (added" in result.message) == (1, True)
    assert "repair data" not in result.message
    assert are_the_same("in.tif", "out.tif") if repairable else result.path is None


def test_a_turned_picture_is_explained(repair):
    result = repair(saved("in.png", encoded(page()[::-1].copy(), "png")), "out.png")
    assert (result.status, result.path, "cannot undo" in result.message) == (1, None, True)


def test_what_the_mark_does_not_cover_is_listed(repair, verdict):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    saved("in.png", encoded(changed(page()), "png", icc_profile=profile, dpi=(100, 300)))
    result = repair("in.png", "out.png", "--report", "page.html")
    assert (result.status, result.not_covered) == (0, verdict("out.png").not_covered)
    assert "an ICC colour profile" in result.not_covered
    assert "an ICC colour profile" in result.message and "Warning: its pixels" in result.message
    assert "<th>Not covered</th>" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("source", "sealed", "flags"),
    [
        ("in.png", "sealed.png", []),
        ("in.png", "sealed.webp", []),
        ("in.tif", "sealed.tiff", []),
        ("in.mkv", "sealed.mov", []),
        ("in.mkv", "sealed.mkv", ["--sidecar"]),
    ],
)
def test_a_seal_on_an_intact_file_survives(
    video, cli, seal, repair, key_file, certificates, source, sealed, flags
):
    saved("in.png", encoded(page(), "png"))
    tiff(page(), page(1))
    assert seal(source, sealed, *flags).status == 0
    for _ in range(2):
        result = repair(sealed, f"named/{sealed}")
        assert (result.status, result.err, "exact copy" in result.message) == (0, "", True)
    assert cli("repair", sealed, "--out-dir", "folder", "--key", key_file).status == 0
    for copy in Path("named", sealed), Path("folder", sealed):
        assert copy.read_bytes() == Path(sealed).read_bytes()
        assert cli("verify", copy, "--trust", certificates[0] / "root.pem").status == 0


def test_a_file_that_a_copy_replaces_keeps_its_sidecar(cli, repair):
    for name, number in ("in.png", 0), ("out.png", 1):
        saved(name, encoded(page(number), "png"))
        saved(f"{name}.c2pa", b"\0the seal of " + name.encode())
    assert repair("in.png", "out.png").backup.endswith("out.png.bak")
    seals = [Path(f"{name}.c2pa").read_bytes() for name in ("out.png", "out.png.bak")]
    assert seals == [b"\0the seal of in.png", b"\0the seal of out.png"]


def test_only_an_intact_file_is_copied_into_a_format_that_cannot_be_written(repair):
    result = repair(saved("in.bmp", encoded(changed(page()), "bmp")), "out.bmp")
    assert (result.status, "use .png" in result.err, os.path.exists("out.bmp")) == (2, True, False)


@pytest.mark.parametrize("edit", [np.copy, changed])
def test_standard_input(cli, key_file, monkeypatch, edit):
    with open(saved("in.png", encoded(edit(page()), "png")), "rb") as file:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(file))
        result = cli("repair", "-", "out.png", "--key", key_file, "--json")
    assert (result.status, '"file": "standard input"' in result.out) == (0, True)
    assert np.array_equal(Image.open("out.png"), page())


def test_an_output_that_cannot_say_where_it_starts_gets_a_note(cli):
    stored = Path(__file__).parents[1] / "compat"
    source, key = stored / "v1-joined-at-frame-40.mkv", stored / "v1.key"
    assert "--first-frame 40" in cli("repair", source, "out.y4m", "--key", key).err
    assert [cli("verify", "out.y4m", "--key", key, "--first-frame", n).status for n in (0, 40)] == [1, 0]
    assert cli("repair", source, "out.mkv", "--key", key).err == ""
