"""`seal` and `verify --trust`, with certificates that are made as the manual says."""

import json
import os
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

from hntt_hw.check.seal import sealing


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
    assert found.seal == {
        "signer": "Example signer, Example",
        "first_frame": 0,
        "last_frame": 0,
        "time": None,
    }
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
    result = cli("verify", photo, "--trust", "root.pem")
    assert (result.status, "pip install" in result.err) == (2, True)


@pytest.mark.parametrize("name", ["marked.mkv", "marked.y4m", "marked.png"])
def test_a_sidecar_leaves_the_bytes_alone(mark, seal, trusted, tool, cli, certificates, name):
    frames = 1 if name.endswith("png") else 3
    source = "in.png" if frames == 1 else "in.y4m"
    tool("ffmpeg", *f"-f lavfi -i testsrc=size=64x48 -vf format=yuv420p -frames:v {frames}".split(), source)
    mark(source, name)
    out = f"out/{name}"
    assert [seal(name, out, "--sidecar").status for _ in range(2)] == [0, 0]
    assert sorted(os.listdir("out")) == [name, f"{name}.c2pa"]
    assert Path(out).read_bytes() == Path(name).read_bytes()
    assert (trusted(out).status, trusted(out).frames, trusted(out, root=1).status) == (0, frames, 1)
    assert cli("verify", out, f"{out}.c2pa", "--trust", certificates[0] / "root.pem").status == 0
    assert trusted(name).status == 1

    for place in 8, 200, -1:
        os.replace(flip(name, place), out)
        assert "changed since it was sealed" in trusted(out).message
    Path(out).write_bytes(Path(name).read_bytes())
    Path(f"{out}.c2pa").write_bytes(b"no seal")
    assert trusted(out).status == 1


def test_a_replaced_file_keeps_its_sidecar(mark, seal, trusted, photo):
    for name in "one.png", "two.png":
        mark(photo, name)
        assert seal(name, "out.png", "--sidecar").status == 0
    assert (trusted("out.png").status, trusted("out.png.bak").status) == (0, 0)
    assert trusted("out.png").stream_id != trusted("out.png.bak").stream_id


@pytest.mark.parametrize(("how", "backup"), [([], "out.png.bak"), (["--sidecar"], "out.png.c2pa.bak")])
def test_another_signers_seal_is_kept(mark, seal, photo, certificates, how, backup):
    mark(photo, "marked.png")
    other = [
        "--certificate",
        certificates[1] / "signer.pem",
        "--signing-key",
        certificates[1] / "signer-key.pem",
    ]
    seal("marked.png", "out.png", *how)
    seal("marked.png", "out.png", *how, *other, "--force")
    assert not list(Path().glob("*.bak*"))
    assert backup in seal("marked.png", "out.png", *how).err
    assert list(Path().glob("*.bak*")) == [Path(backup)]


@pytest.mark.parametrize(
    ("purpose", "status"), [("1.3.6.1.4.1.62558.2.1", 0), ("1.3.6.1.5.5.7.3.36", 0), ("serverAuth", 2)]
)
def test_what_a_certificate_may_be_for(mark, seal, trusted, photo, tool, certificates, purpose, status):
    request = "req -x509 -newkey ed25519 -noenc -keyout own-key.pem -out own.pem -subj /O=Example/CN=Claims"
    uses = (
        "basicConstraints=critical,CA:FALSE",
        "keyUsage=critical,digitalSignature",
        f"extendedKeyUsage={purpose}",
    )
    issuer = "-CA", certificates[0] / "root.pem", "-CAkey", certificates[0] / "root-key.pem"
    tool("openssl", *request.split(), *issuer, *(word for use in uses for word in ("-addext", use)))
    mark(photo, "marked.png")
    result = seal("marked.png", "out.png", "--certificate", "own.pem", "--signing-key", "own-key.pem")
    assert result.status == status, result.err
    assert status or trusted("out.png").authentic


@pytest.mark.parametrize("container", ["mov", "mp4"])
def test_sound_that_cannot_be_copied_is_named(mark, seal, tool, container):
    sources = "-f lavfi -i testsrc=size=64x48:d=0.4 -f lavfi -i sine=d=0.4 -c:a adpcm_ima_wav in.avi"
    tool("ffmpeg", *sources.split())
    mark("in.avi", "marked.mkv")
    result = seal("marked.mkv", f"sealed.{container}")
    assert (result.status, "adpcm_ima_wav" in result.err, "--sidecar" in result.err) == (2, True, True)
    assert seal("marked.mkv", "sealed.mkv", "--sidecar").status == 0


def test_a_seal_whose_own_numbers_have_a_gap(mark, seal, trusted, tool, monkeypatch):
    """Such seals exist: frames below a recording's first were once passed over."""
    facts = sealing._facts
    monkeypatch.setattr(sealing, "_facts", lambda *given: facts(*given) | {"last_frame": 12})
    tool("ffmpeg", *"-f lavfi -i testsrc=size=64x48:d=0.2 -pix_fmt yuv420p in.y4m".split())
    mark("in.y4m", "marked.y4m")
    assert "5 frames numbered from 0 to 12" in seal("marked.y4m", "sealed.mov").err
