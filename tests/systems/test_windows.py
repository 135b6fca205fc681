"""What Windows does differently. The rules are tested on every system, and the calls only on Windows."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

from hntt_hw import InputError
from hntt_hw.media.source import open_source
from hntt_hw.support import windows
from tests.helpers.raw_frames import flags, marked_mosaics

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="it tests a call that only Windows has")
PROGRAM = [sys.executable, "-m", "hntt_hw"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nul.png", "a device"),
        (r"C:\out\Com1 .tar.png", "a device"),
        (r"aux\photo.png", "a device"),
        ("camera 12:30.png", "':'"),
        ("what?.png", "'?'"),
        ("photo.png ", "a dot or a space"),
    ],
)
def test_names_that_windows_would_not_store(name, cause):
    assert cause in windows.fault_of_name(PureWindowsPath(name))


@pytest.mark.parametrize(
    "name", [r"C:\out\null.png", r"..\com10.png", r"\\?\C:\a.png", r"\\server\share\a.png", "C:a.png"]
)
def test_ordinary_names(name):
    assert windows.fault_of_name(PureWindowsPath(name)) is None


def test_wildcards(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "b.png", "a.png", "[a].png", "c.tif":
        Path(name).touch()
    given = ["*.png", "[a].p?g", "[a].png", "-"]
    assert windows.expand_wildcards(given) == [
        "[a].png",
        "a.png",
        "b.png",
        "[a].png",
        "[a].png",
        "-",
    ]
    with pytest.raises(InputError, match=r"no file matches \*.jpg"):
        windows.expand_wildcards(["*.jpg"])


def test_mapping_a_file_does_not_move_its_position(tmp_path):
    (tmp_path / "in").write_bytes(content := os.urandom(100_000))
    with open_source(tmp_path / "in") as source:
        source.file.seek(20_000)
        assert source.data[:10] == content[:10]
        assert source.file.read() == content[20_000:]
    assert source.data.closed


@pytest.mark.parametrize("name", ["SIGINT", pytest.param("SIGBREAK", marks=on_windows)])
def test_watch_can_be_stopped_while_its_pipe_is_silent(cli, key_file, name):
    """The signal comes from within, once the first verdict is out, because Windows has no call that sends one."""
    program = f"""
import signal, sys, threading
from hntt_hw.cli import main, watch
tell = watch._tell
watch._tell = lambda *a, **k: (tell(*a, **k), threading.Timer(0.3, signal.raise_signal, [signal.{name}]).start())
sys.exit(main())
"""
    command = [sys.executable, "-c", program, "watch", "-", "--key", key_file, *flags("GREY")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            process.stdin.write(marked_mosaics(8, 1)[0].tobytes())
            process.stdin.flush()
            assert (process.wait(120), process.stdout.read().strip()) == (0, b"Summary: 1 authentic")
        finally:
            process.kill()


def test_a_reader_that_goes_away_ends_the_command_quietly(cli, mark, photo, key_file):
    mark(photo, "marked.png")
    command = [*PROGRAM, "verify", "marked.png", "--key", key_file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(120)) == (b"", 2)


@on_windows
def test_the_commands_expand_wildcards(cli, mark, photo, key_file):
    mark(photo, "a.png")
    mark(photo, "b.png")
    assert cli("verify", "?.png", "--key", key_file).out.count("authentic: all") == 2


@on_windows
def test_output_into_a_pipe_is_utf8(cli, photo, key_file):
    photo.rename("照片.png")
    command = [*PROGRAM, "verify", "照片.png", "--key", key_file, *flags("GREY", 64, 48)]
    assert "照片.png has a header" in subprocess.run(command, capture_output=True, encoding="utf-8").stderr
    command = [*PROGRAM, "embed", "照片.png", "标记×.png", "--key", key_file]
    assert (
        subprocess.run(command, capture_output=True, encoding="utf-8").stdout
        == "标记×.png: marked with the key\n"
    )


@on_windows
@pytest.mark.parametrize(
    "arguments", ["embed photo.png nul.png", "embed photo.png at12:30.png", "keygen con.key"]
)
def test_an_output_that_would_be_lost_is_refused(cli, photo, arguments):
    result = cli(*arguments.split())
    assert (result.status, "Windows" in result.err, os.listdir()) == (2, True, ["photo.png"])


@on_windows
def test_an_output_that_is_open_in_another_program_is_left_alone(cli, photo):
    Path("out.png").write_text("old")
    with Path("out.png").open():
        result = cli("embed", photo, "out.png")
    assert (result.status, "open in another program" in result.err) == (2, True)
    assert (Path("out.png").read_text(), sorted(os.listdir())) == ("old", ["out.png", "photo.png"])


@on_windows
def test_only_its_owner_may_read_a_key(cli):
    def who_has_access(name):
        security, descriptor, size = (
            ctypes.windll.advapi32,
            ctypes.create_string_buffer(4096),
            ctypes.c_ulong(),
        )
        assert security.GetFileSecurityW(name, 4, descriptor, len(descriptor), ctypes.byref(size))
        text = ctypes.c_wchar_p()
        assert security.ConvertSecurityDescriptorToStringSecurityDescriptorW(
            descriptor, 1, 4, ctypes.byref(text), None
        )
        return {entry.rpartition(";")[2] for entry in text.value.split(")")[:-1]}

    assert cli("keygen", "camera.key").status == 0
    Path("plain.txt").touch()
    # The first administrator is called LA. Wine always lists the system too.
    allowed = {windows.user_sid(), "LA", "SY"}
    assert who_has_access("camera.key") <= allowed
    assert not who_has_access("plain.txt") <= allowed
