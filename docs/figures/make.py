"""Draw the manual's pictures by running the current code. `make figures` runs this script."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import skimage.data
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from siphash24 import siphash24
from vcd.reader import TokenKind, tokenize

from hntt_hw import embed_keyed
from hntt_hw.board import shipped
from hntt_hw.cli import main
from hntt_hw.media.sample import photograph
from hntt_hw.model.hntt import special_hntt_2d
from hntt_hw.model.keyed import Header, Signer, image_id
from hntt_hw.studies.formats import png_of
from hntt_hw.studies.reproduce import CREDIT

HERE = Path(__file__).parent


def run(*arguments: object, status: int = 0) -> None:
    """Run an `hntt-hw` command, and stop the script unless the command exits with `status`."""
    if main([str(argument) for argument in arguments]) != status:
        raise SystemExit(f"unexpected result from {arguments}")


def tamper(work: Path) -> None:
    """Draw tamper.png, which shows a marked photograph being forged, checked and repaired.

    The forgery paints out the mission patch, and changes one other pixel by one level.
    """
    Image.fromarray(photograph()[:420, 60:400]).save(work / "photo.png")
    run("keygen", work / "key")
    run("embed", work / "photo.png", work / "marked.png", "--key", work / "key", "--repairable")
    marked = np.array(Image.open(work / "marked.png"))
    forged = marked.copy()
    y, x = np.indices(marked.shape[:2])
    patch = np.hypot(y - 386, x - 109) < 42
    forged[patch] = np.roll(marked, 80, axis=0)[patch]
    forged[60, 270, 0] ^= 1
    Image.fromarray(forged).save(work / "forged.png")
    run("verify", work / "forged.png", "--key", work / "key", "--map", work / "map.png", status=1)

    run("repair", work / "forged.png", work / "repaired.png", "--key", work / "key")
    if not np.array_equal(Image.open(work / "repaired.png"), marked):
        raise SystemExit("the repair is not exact")

    figure = Figure(figsize=(11, 4.1), dpi=100, layout="constrained")
    titles = {
        "marked": "marked",
        "forged": "forged: a patch, and one pixel",
        "map": "located by verify",
        "repaired": "restored by repair, exactly",
    }
    for axes, (name, title) in zip(figure.subplots(1, 4), titles.items(), strict=True):
        axes.imshow(np.array(Image.open(work / f"{name}.png")))
        axes.set_title(title, size=10)
        axes.set_axis_off()
    figure.supxlabel(CREDIT, size=8)
    (HERE / "tamper.png").write_bytes(png_of(figure))


def _grid(axes: Axes, values: np.ndarray, title: str, wrong: np.ndarray | None = None) -> None:
    """Draw a block's samples in grey, or its trits in blue, with the `wrong` values in red."""
    if values.max() > 2:
        axes.imshow(values, cmap="gray", vmin=-255, vmax=255)
    else:
        axes.imshow(values, cmap="Blues", vmin=0, vmax=5)
    for (y, x), value in np.ndenumerate(values):
        style = {"color": "firebrick", "weight": "bold"} if wrong is not None and wrong[y, x] else {}
        axes.text(x, y, value, ha="center", va="center", size=10, **style)
    axes.set_title(title, size=10)
    axes.set_axis_off()


def block() -> None:
    """Draw block.png, which follows a block of the photograph's green plane through marking and checking."""
    key, photo, row, column = bytes(range(16)), photograph()[..., 1], 25, 50
    header = Header(image_id(0x0123456789ABCDEF, 0), photo.shape[1], photo.shape[0])
    place = np.s_[4 * row : 4 * row + 4, 4 * column : 4 * column + 4]
    marked = embed_keyed(photo, key, stream_id=header.image_id)[place].astype(int)
    changed = marked.copy()
    changed[1, 2] += 3

    figure = Figure(figsize=(10, 6.4), dpi=100, layout="constrained")
    rows = {"Marking": photo[place].astype(int), "Checking": marked, "Checking, after a change by 3": changed}
    for part, (name, samples) in zip(figure.subfigures(3, 1), rows.items(), strict=True):
        part.suptitle(name, x=0.01, ha="left", weight="bold", size=11)
        first, second, third, fourth, fifth, last = part.subplots(1, 6)
        d = samples - samples % 3
        position = column.to_bytes(3, "little") + row.to_bytes(3, "little") + b"\0"
        message = bytes(header) + d.astype(np.uint8).tobytes() + position
        tag = int.from_bytes(siphash24(message, key=key).digest(), "little")
        remainders = Signer(key, header).mark_blocks(samples[None], [column], [row], 0)[0] - d
        w = special_hntt_2d(remainders)
        if list(w.flat[1:]) != [(tag >> 4 * n & 15) % 3 for n in range(1, 16)]:
            raise SystemExit("the tag in the figure is not the one that the model used")

        edited = (samples != marked) & (samples is changed)
        _grid(first, samples, "samples", edited)
        _grid(second, d, "→ rounded down, d", edited)
        third.text(
            0.5, 0.5, f"{tag >> 32:08x}\n{tag & 0xFFFFFFFF:08x}", ha="center", va="center", family="monospace"
        )
        third.set_title("→ keyed hash: the tag", size=10)
        third.set_axis_off()
        _grid(fourth, w, "→ its trits, w")
        _grid(fifth, remainders, "→ T(w)")
        if name == "Marking":
            _grid(last, marked, "→ d + T(w): marked")
        else:
            wrong = samples % 3 != remainders
            _grid(last, samples % 3, "≠ samples mod 3" if wrong.any() else "= samples mod 3", wrong)
    (HERE / "block.png").write_bytes(png_of(figure))


def read_vcd(path: Path) -> dict[str, list[tuple[int, int]]]:
    """Return the changes of each signal in a VCD file, as (time, value) pairs under its full name."""
    scopes: list[str] = []
    names, changes, now = {}, {}, 0
    with path.open("rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scopes.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                scopes.pop()
            elif token.kind is TokenKind.VAR:
                names[".".join([*scopes, token.var.reference])] = changes.setdefault(token.var.id_code, [])
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.time_change
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                changes[token.data.id_code].append((now, int(token.data.value)))
    return names


def waveform(work: Path) -> None:
    """Draw waveform.png, which shows three blocks passing through the systolic embedder.

    The values come from a simulation's VCD file, and the choice of signals from the GTKWave layout.
    """
    Image.fromarray(skimage.data.camera()[200:204, 180:192]).save(work / "three.png")
    run("embed", work / "three.png", work / "out.png", "--engine", "amaranth", "--vcd", work / "run.vcd")
    recorded = read_vcd(work / "run.vcd")
    signals = re.findall(
        r"^(bench[\w.]+)(\[\S+\])?", (shipped("sim/waves") / "embedder.gtkw").read_text(), re.M
    )
    edges = [time for time, level in recorded["bench.top.clk"] if level]
    period, end = edges[1] - edges[0], 17.9

    figure = Figure(figsize=(11, 4), dpi=100, layout="constrained")
    axes = figure.subplots()
    for row, (name, bus) in enumerate(signals):
        values = dict(recorded[name])
        starts = [(time - edges[0]) / period + 1 for time in values]
        if not bus:
            levels = [-row - 0.3 + 0.6 * level for level in values.values()]
            axes.step([*starts, end], [*levels, levels[-1]], where="post", color="tab:green", lw=1)
            continue
        for start, stop, value in zip(starts, [*starts[1:], end], values.values(), strict=True):
            xs, ys = [start, start + 0.08, stop - 0.08, stop], np.array([0, 0.3, 0.3, 0])
            axes.plot(xs, ys - row, xs, -ys - row, color="tab:blue", lw=1)
            axes.text((start + stop) / 2, -row, f"{value & 0xFFFF:04x}", ha="center", va="center", size=8)
    axes.set_yticks(-np.arange(len(signals)), [name.rpartition(".")[2] for name, _ in signals])
    axes.set(xlim=(0.5, end), xticks=range(1, 18), xlabel="rising clock edge (buses show their low 16 bits)")
    axes.grid(axis="x", alpha=0.2)
    (HERE / "waveform.png").write_bytes(png_of(figure))


def report(work: Path) -> None:
    """Make report.png, a Chromium screenshot of the report on a video with changed and missing frames."""
    photo = np.array(Image.fromarray(photograph()[:288]).convert("YCbCr"))
    head, marked, key = b"YUV4MPEG2 W512 H288 F25:1 C444\n", work / "gate.y4m", work / "report.key"
    (work / "plain.y4m").write_bytes(head + (b"FRAME\n" + np.moveaxis(photo, 2, 0).tobytes()) * 100)
    run("keygen", key)
    run("embed", work / "plain.y4m", marked, "--key", key)
    frames = np.frombuffer(bytearray(marked.read_bytes().partition(b"\n")[2]), np.uint8).reshape(100, -1)
    pictures = frames[:, 6:].reshape(100, 3, 288, 512)
    pictures[30:42, :, 150:230, 370:450] = pictures[30:42, :, 20:100, 280:360]
    marked.write_bytes(head + np.delete(frames, range(70, 76), axis=0).tobytes())
    with contextlib.chdir(work):
        run("verify", marked.name, "--key", key, "--report", "report.html", status=1)
    flags = """--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update
        --disable-sync --hide-scrollbars --window-size=920,1400""".split()
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={work / 'profile'}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    shot = f"--screenshot={HERE / 'report.png'}"
    subprocess.run(
        ["chromium", *flags, shot, (work / "report.html").as_uri()], check=True, capture_output=True
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        block()
        tamper(Path(folder))
        waveform(Path(folder))
        report(Path(folder))
        run("reproduce", "--out", folder)
        shutil.copy(Path(folder, "figure.png"), HERE / "experiment.png")
