"""`seal` and `verify --trust`, with certificates that are made as the manual says."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import c2pa
import numpy as np
import pytest
import tifffile
from PIL import Image

MANUAL = (Path(__file__).parents[2] / "docs" / "evidence.md").read_text()


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Two roots of the same name, each with a signer."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folders = [tmp_path_factory.mktemp("certificates") for _ in range(2)]
    for folder in folders:
        subprocess.run(
            re.search(r"```sh\n(openssl.*?)```", MANUAL, re.DOTALL)[1], shell=True, cwd=folder, check=True
        )
    return folders


@pytest.fixture
def seal(cli, key_file, certificates):
    def run(*arguments):
        signer = [
            "--certificate",
            certificates[0] / "signer.pem",
            "--signing-key",
            certificates[0] / "signer-key.pem",
        ]
        return cli("seal", "--key", key_file, *signer, *arguments)

    return run


@pytest.fixture
def trusted(cli, certificates):
    def run(name, root=0):
        result = cli("verify", name, "--trust", certificates[root] / "root.pem", "--json")
        return SimpleNamespace(status=result.status, **json.loads(result.out))

    return run


def flip(name, at):
    data = bytearray(Path(name).read_bytes())
    data[at] ^= 1
    Path(changed := f"changed-{name}").write_bytes(data)
    return changed


@pytest.mark.parametrize(
    ("first", "second"), [("png", "png"), ("tif", "tif"), ("webp", "webp"), ("png", "tif")]
)
def test_an_image(mark, seal, trusted, verdict, photo, certificates, first, second):
    mark(photo, f"marked.{first}")
    name = f"sealed.{second}"
    assert seal(f"marked.{first}", name).status == 0
    assert (np.array(Image.open(name)) == np.array(Image.open(f"marked.{first}"))).all()
    found = trusted(name)
    assert (found.status, found.stream_id, found.blocks) == (0, verdict(name).stream_id, 192)
    assert found.seal == {"signer": "Example signer, Example", "first_frame": 0, "last_frame": 0}
    assert verdict(name).authentic

    context = c2pa.Context.from_dict({"trust": {"trust_anchors": (certificates[0] / "root.pem").read_text()}})
    with context, c2pa.Reader(name, context=context) as reader:
        assert (reader.get_validation_state(), found.stream_id in reader.json()) == ("Trusted", True)
    for other, cause in (trusted(name, root=1), "not trusted"), (trusted(f"marked.{first}"), "no seal"):
        assert (other.status, other.authentic, cause in other.message) == (1, False, True)
    assert (
        seal(name, name.replace("sealed", "again")).status
        == trusted(name.replace("sealed", "again")).status
        == 0
    )
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_changed_metadata_fails_the_seal_and_not_the_mark(mark, seal, trusted, verdict, photo, tool, suffix):
    mark(photo, f"marked.{suffix}")
    seal(f"marked.{suffix}", name := f"sealed.{suffix}")
    Path(longer := f"longer.{suffix}").write_bytes(Path(name).read_bytes() + b"more")
    tool("exiftool", "-overwrite_original", "-XMP:Description=elsewhere", name)
    assert [(trusted(file).status, verdict(file).status) for file in (name, longer)] == [(1, 0)] * 2


def test_a_stack(mark, seal, trusted, verdict, cli):
    tifffile.imwrite("stack.tif", np.zeros((3, 48, 64), "u2"), imagej=True)
    mark("stack.tif", "marked.tif")
    assert seal("marked.tif", "sealed.tif").status == 0
    assert (trusted("sealed.tif").frames, verdict("sealed.tif").frames, verdict("sealed.tif").status) == (
        3,
        3,
        0,
    )


@pytest.mark.parametrize("container", ["mov", "mp4"])
def test_a_video_with_sound(mark, seal, trusted, verdict, tool, container):
    sources = "-f lavfi -i testsrc=size=64x48:d=0.4 -f lavfi -i sine=d=0.4 -pix_fmt yuv420p -c:a aac in.mp4"
    tool("ffmpeg", *sources.split())
    mark("in.mp4", "marked.mkv")
    name = f"sealed.{container}"
    assert seal("marked.mkv", name).status == 0
    assert (trusted(name).status, trusted(name).seal["last_frame"], verdict(name).status) == (0, 9, 0)

    def hashes(file, *how):
        return tool("ffmpeg", "-v", "error", "-i", file, *how, "-f", "md5", "-")

    for how in "-an -fps_mode passthrough", "-vn -c copy":
        assert hashes(name, *how.split()) == hashes("marked.mkv", *how.split())
    places = tool("ffprobe", *"-v error -select_streams a -show_entries packet=pos -of json".split(), name)
    other_sound = flip(name, int(json.loads(places)["packets"][3]["pos"]) + 20)
    tool("ffmpeg", "-i", name, *"-frames:v 6 -c copy -strict -1 cut.mov".split())
    assert [(trusted(file).status, verdict(file).status) for file in (other_sound, "cut.mov")] == [(1, 0)] * 2
    assert "changed since it was sealed" in trusted(other_sound).message

    Path(short := f"short.{container}").write_bytes(Path(name).read_bytes()[:-200])
    assert trusted(short).status == 1


def test_y4m_that_joined_a_stream(mark, seal, trusted):
    Path("plain.y4m").write_bytes(
        (head := b"YUV4MPEG2 W32 H32 F25:1 C422\n") + (b"FRAME\n" + bytes(2048)) * 5
    )
    mark("plain.y4m", "marked.y4m")
    Path("late.y4m").write_bytes(head + Path("marked.y4m").read_bytes()[-3 * 2054 :])
    assert seal("late.y4m", "sealed.mov").status == 1
    assert seal("late.y4m", "sealed.mov", "--first-frame", 2).status == 0
    assert [trusted("sealed.mov").seal[end] for end in ("first_frame", "last_frame")] == [2, 4]


def test_what_is_not_sealed(mark, seal, photo, certificates):
    mark(photo, "marked.png")
    before = sorted(os.listdir())
    for arguments, status, cause in (
        ((photo, "out.png"), 1, "is not sealed: NOT AUTHENTIC"),
        (("marked.png", "marked.png"), 2, "also an input"),
        (("marked.png", "out.mkv"), 2, "use .png"),
        (("marked.png", "out.mov"), 2, "must be sealed as .png"),
        (("camera.key", "out.png"), 2, "camera.key is not an image"),
        (
            ("marked.png", "out.png", "--signing-key", certificates[1] / "signer-key.pem"),
            2,
            "is not the key of",
        ),
        (("marked.png", "out.png", "--certificate", "camera.key"), 2, "no certificate"),
    ):
        result = seal(*arguments)
        assert (result.status, cause in result.err, sorted(os.listdir())) == (status, True, before), (
            result.err
        )
    assert seal("marked.png", photo).status == seal("marked.png", photo).status == 0
    assert sorted(os.listdir()) == [*before, "photo.png.bak"]


def other_credentials(certificates, source, target, remote=None):
    chain, key = ((certificates[0] / name).read_bytes() for name in ("signer.pem", "signer-key.pem"))
    with (
        c2pa.Signer.from_info(c2pa.C2paSignerInfo("es256", chain, key, None)) as signer,
        c2pa.Builder({}) as builder,
    ):
        builder.set_intent(c2pa.C2paBuilderIntent.EDIT)
        if remote:
            builder.set_remote_url(remote)
            builder.set_no_embed()
        builder.sign_file(source, target, signer)


def test_a_trusted_signers_other_credentials_are_no_seal(trusted, photo, certificates):
    other_credentials(certificates, photo, "signed.png")
    assert (trusted("signed.png").status, "do not say" in trusted("signed.png").message) == (1, True)


def test_nothing_that_a_file_names_is_fetched(mark, seal, trusted, photo, certificates):
    mark(photo, "marked.png")
    with socket.create_server(("127.0.0.1", 0)) as server:
        other_credentials(
            certificates, "marked.png", "remote.png", f"http://127.0.0.1:{server.getsockname()[1]}/m"
        )
        signer = [
            "--certificate",
            certificates[0] / "signer.pem",
            "--signing-key",
            certificates[0] / "signer-key.pem",
        ]
        for arguments, status in (
            (["verify", "remote.png", "--trust", certificates[0] / "root.pem"], 1),
            (["seal", "remote.png", "sealed.png", "--key", "camera.key", *signer], 0),
            (["verify", "sealed.png", "--trust", certificates[0] / "root.pem"], 0),
        ):
            assert (
                subprocess.run([sys.executable, "-m", "hntt_hw", *arguments], timeout=60).returncode == status
            )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_without_the_extra(cli, photo, monkeypatch):
    monkeypatch.setitem(sys.modules, "c2pa", None)
    monkeypatch.delitem(sys.modules, "hntt_hw.seal.credentials", raising=False)
    result = cli("verify", photo, "--trust", "root.pem")
    assert (result.status, "pip install" in result.err) == (2, True)
