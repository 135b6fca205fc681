"""Folders, sequences, pipes, backups, signals and the functions on files."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from os.path import normpath
from pathlib import Path

import pytest
from PIL import Image

import hntt_hw
from hntt_hw.mark import batch
from tests.helpers.clips import clip, write
from tests.helpers.pictures import noise

PROGRAM = [sys.executable, "-m", "hntt_hw"]


def picture(name, seed=0, side=32):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(noise(side, side, 3) ^ seed).save(name)


def tree(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def other_notes(result):
    """Return the lines on standard error, except the note that every `embed` without a key prints."""
    return [line for line in result.err.splitlines() if not line.startswith("Note: without --key")]


def run(*words, **options):
    return subprocess.run([*PROGRAM, *map(str, words)], capture_output=True, timeout=60, **options)


@pytest.mark.parametrize("side", [32, 600], ids=["in one process", "on all cores"])
def test_a_folder_is_mirrored_and_a_bad_file_stops_nothing(cli, key_file, side):
    for name in "in/a.jpg", "in/a.png", "in/deep/er/b.bmp", "in/c.tiff":
        picture(name, side=side)
    write("in/deep/clip.mp4", clip(2), "libx264")
    Image.new("RGB", (32, 32)).save(
        "in/loop.gif", save_all=True, append_images=[Image.new("RGB", (32, 32), "red")]
    )
    Path("in/bad.png").write_text("not a picture")
    Path("in/notes.txt").write_text("words")
    Path("in/._a.png").write_bytes(b"\0\5\x16\7" + bytes(30))
    if sys.platform != "win32":  # where a link needs a privilege
        Path("in/deep/up").symlink_to("..")
    for _ in range(2):  # the second run finds neither its own outputs nor anything to back up
        result = cli("embed", "in", "--out-dir", "in/out", "--key", key_file)
        assert (result.status, normpath("in/bad.png") in result.err) == (2, True)
        assert "Summary: 6 marked, 1 failed; skipped 2" in result.err
        assert tree("in/out") == [
            "a.jpg.png",
            "a.png",
            "c.tiff",
            "deep/clip.mkv",
            "deep/er/b.png",
            "loop.mkv",
        ]
    assert cli("verify", "in/out", "--key", key_file).status == 0
    os.rename("in/a.png", "in/out/deep/renamed.dat")
    result = cli("verify", "in/out", "--key", key_file, "--json")
    assert [line["authentic"] for line in map(json.loads, result.out.splitlines())] == [
        *[True] * 5,
        False,
        True,
    ]
    assert (result.status, "6 authentic, 1 not authentic" in result.err) == (1, True)


def test_outputs_never_meet_each_other_or_an_input(cli):
    for name in "one/a.png", "two/a.png", "two/b.jpg":
        picture(name)
    assert cli("embed", "one", "two", "--out-dir", "out", "--format", "tif").status == 0
    assert tree("out") == ["one/a.tif", "two/a.tif", "two/b.tif"]
    assert "both become" in cli("embed", "one/a.png", "two/a.png", "--out-dir", "flat").err
    before = Path("two/a.png").read_bytes()
    assert "also an input" in cli("embed", "two", "--out-dir", "two").err
    assert Path("two/a.png").read_bytes() == before
    assert "--out-dir" in cli("embed", "one/a.png", "two/a.png", "two/b.png").err
    os.mkdir("empty")
    assert cli("verify", "empty", "--original", "one/a.png").status == 2


def test_a_process_that_dies_loses_only_its_own_job(monkeypatch):
    monkeypatch.setattr(batch, "cores", lambda: 2)
    jobs = [partial(abs, -1), partial(os._exit, 9), os.getpid, partial(abs, -4)]
    first, died, pid, last = batch.run(jobs, parallel=True, done=lambda: None)
    assert (first, last, "exit status 9" in died.message, pid != os.getpid()) == (1, 4, True, True)


def test_a_sequence(mark, verdict, cli):
    for n in range(8, 12):
        picture(f"in/f{n}.png", n)
    mark(*sorted(Path("in").iterdir()), "--out-dir", "out", "--sequence")
    result = verdict("out", "--sequence")
    assert (result.status, result.frames, result.files[0]) == (0, 4, normpath("out/f8.png"))
    assert verdict(*sorted(Path("out").iterdir()), "--sequence").status == 0
    os.rename("out/f9.png", "out/f12.png")
    assert verdict("out", "--sequence").reordered_frames == [3]
    os.remove("out/f12.png")
    assert verdict("out", "--sequence").dropped_frames == [[1, 1]]
    mark("in/f9.png", "out/f9.png")
    assert verdict("out", "--sequence").spliced_frames == [1]
    Path("out/f9.png").write_text("gone")
    assert "f9.png" in verdict("out", "--sequence").message
    assert verdict("out/f10.png", "--sequence").status == 1


@pytest.mark.parametrize("scheme", [[], ["--key", "camera.key"]])
def test_an_original_is_backed_up_and_an_output_is_not(cli, key_file, scheme):
    picture("a.png", 1), picture("b.png", 2)
    second = Path("b.png").read_bytes()
    assert "b.png.bak" in cli("embed", "a.png", *scheme, "b.png").err
    assert other_notes(cli("embed", "a.png", "b.png", *scheme)) == []
    picture("b.png", 3, side=8)
    assert "b.png.bak2" in cli("embed", "a.png", "b.png", *scheme).err
    picture("b.png", 4)
    assert other_notes(cli("embed", "a.png", "b.png", "--force", *scheme)) == []
    Path("b.png").write_text("a placeholder")
    assert other_notes(cli("embed", "a.png", "b.png", *scheme)) == []
    assert (Path("b.png.bak").read_bytes(), len(os.listdir())) == (second, 5)


def test_a_video_that_starts_alike_is_still_an_original(cli):
    write("a.mkv", clip(3)), write("b.mkv", clip(5))
    assert "b.mkv.bak" in cli("embed", "a.mkv", "b.mkv").err
    assert other_notes(cli("embed", "a.mkv", "b.mkv")) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags", "start"),
    [
        ("photo.png", [], b"\x89PNG"),
        ("photo.png", ["--format", "tif"], b"II*"),
        ("in.mp4", [], b"\x1a\x45"),
        ("in.y4m", [], b"YUV4"),
    ],
)
def test_pipes(cli, photo, key_file, name, flags, start):
    write("in.mp4", clip(), "libx264")
    cli("embed", "in.mp4", "in.y4m")
    marked = run("embed", "-", "-", "--key", key_file, *flags, input=Path(name).read_bytes())
    assert (marked.returncode, marked.stdout.startswith(start)) == (0, True)
    assert run("verify", "-", "--key", key_file, input=marked.stdout).stdout.startswith(b"-: authentic")


def test_standard_input_is_an_input_too(cli, photo):
    with photo.open("rb") as file:
        assert b"also an input" in run("embed", "-", photo, stdin=file).stderr


@pytest.mark.posix
@pytest.mark.parametrize("target", ["out.mkv", "out.y4m", "out.png", "out.tif"])
def test_a_full_disk_blames_the_output(cli, photo, target):
    import resource

    write("in.mkv", clip(20))
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (2000, 2000))
    result = run(
        "embed", "in.mkv" if target[4:] in ("mkv", "y4m") else photo, target, preexec_fn=limit, text=True
    )
    assert (result.returncode, result.stderr) == (2, f"hntt-hw: cannot write {target}: File too large\n")
    assert sorted(os.listdir()) == ["in.mkv", "photo.png"]


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
@pytest.mark.parametrize("many", [False, True])
def test_a_signal_leaves_no_partial_file(cli, key_file, name, many):
    number = getattr(signal, name)
    with open("a.y4m", "wb") as file:
        file.write(b"YUV4MPEG2 W32 H32 F25:1 Cmono\n" + (b"FRAME\n" + bytes(1024)) * 40_000)
    os.link("a.y4m", "b.y4m")
    words = ["a.y4m", "b.y4m", "--out-dir", "out", "--format", "mkv"] if many else ["a.y4m", "out/a.mkv"]
    default = partial(signal.signal, number, signal.SIG_DFL)
    with subprocess.Popen([*PROGRAM, "embed", *words, "--key", key_file], preexec_fn=default) as process:
        deadline = time.monotonic() + 60
        while not any(Path().glob("out/.partial*")) and time.monotonic() < deadline:
            time.sleep(0.01)
        process.send_signal(number)
    assert (process.returncode, tree("out")) == (128 + number, [])


def test_the_functions_on_files(cli, key_file, capsys):
    write("in.mp4", clip(), "libx264", audio=True)
    done = hntt_hw.embed_file("in.mp4", Path("out.y4m"), key=key_file)
    assert (done.frames, done.backup, done.notes) == (
        6,
        None,
        ["left out: audio in stream 1 (.mkv would keep that)"],
    )
    found = hntt_hw.verify_file("out.y4m", bytes(range(16)))
    assert found and not hntt_hw.verify_file("in.mp4", key_file)
    assert capsys.readouterr() == ("", "")
    assert found.as_dict() | {"key": str(key_file)} == json.loads(
        cli("verify", "out.y4m", "--key", key_file, "--json").out
    )
    hntt_hw.embed_file("in.mp4", "pattern.mkv", watermark="1" * 16)
    assert hntt_hw.verify_file("pattern.mkv", original="in.mp4", watermark="1" * 16)
    for call in (partial(hntt_hw.verify_file, "out.y4m"), partial(hntt_hw.embed_file, "out.y4m", "out.y4m")):
        with pytest.raises(hntt_hw.InputError):
            call()


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize("wait", [0, 0.1, 0.4, 1])
def test_ctrl_c_in_a_batch_gives_one_line(cli, key_file, wait):
    picture("first.png", 1, side=1024)
    os.mkdir("in")
    for number in range(400):
        os.link("first.png", f"in/{number}.png")
    program = "import sys, hntt_hw.cli.embed; print(flush=True); sys.exit(hntt_hw.cli.main())"
    command = [sys.executable, "-c", program, "embed", "in", "--out-dir", "out", "--key", key_file]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    ) as job:
        job.stdout.readline()
        time.sleep(0.2 + wait)
        os.killpg(job.pid, signal.SIGINT)
        errors = job.communicate(timeout=60)[1].decode()
    assert (job.returncode, errors, list(Path().rglob(".partial*"))) == (130, "hntt-hw: interrupted\n", [])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_inside_a_librarys_callback_still_stops_the_job(name):
    program = f"""
import ctypes, signal, time
from hntt_hw.support.signals import stopping_cleanly
try:
    with stopping_cleanly():
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.{name}))()
        for _ in range(1000):
            time.sleep(0.01)
except (KeyboardInterrupt, SystemExit):
    print("stopped")
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60)
    assert (result.stdout, result.stderr) == ("stopped\n", "")
