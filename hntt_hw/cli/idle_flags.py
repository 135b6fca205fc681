"""Tells the user about each flag that has no effect, given the other flags on the command line.

Such a flag is never an error, because scripts may already pass it. Combinations that a command refuses get no note.
Each command that needs rules has a function here, which yields the flags that would be idle, with the reason.
"""

import itertools
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ..support.errors import InputError
from .notes import note

#: Flags, each list with the words that complete "FLAG has no effect".
_Rules = Iterator[tuple[list[str], str]]

_CORE_FLAGS = ["--arch", "--split", "--overflow", "--interval"]
_NOTHING_TO_OVERWRITE = "because no file is written"


def _port(arguments: Namespace) -> _Rules:
    if arguments.port is None:
        yield ["--baud"], "without --port"
    elif arguments.port == "sim":
        yield ["--baud"], "on a simulated board"


def _waveform(arguments: Namespace) -> _Rules:
    if not arguments.vcd:
        yield ["--vcd-clocks"], "without --vcd"


def _engine(arguments: Namespace, *, is_keyed: bool) -> _Rules:
    """Yield `--arch`, `--split` and `--interval` where they have no effect. They matter only to a simulated core."""
    yield from _port(arguments)
    yield from _waveform(arguments)
    shaping = ["--arch", "--split", "--interval"]
    if arguments.engine == "model":
        yield shaping, "on the software model; it chooses the core for an --engine that simulates one"
    elif arguments.port not in (None, "sim"):
        yield shaping, "on a real board, whose core was chosen by `hntt-hw build`"
    elif is_keyed:
        yield ["--arch", "--split"], "with a key, because it chooses a core for the paper's scheme"
    else:
        yield ["--interval"], "without a key, because it chooses a core for the keyed scheme"


def _format(arguments: Namespace) -> _Rules:
    if not arguments.out_dir and Path(arguments.files[-1]).suffix.lower().startswith(f".{arguments.format}"):
        yield ["--format"], "because the name of OUT gives the format"


def _embed(arguments: Namespace) -> _Rules:
    yield from _engine(arguments, is_keyed=bool(arguments.key))
    yield from _format(arguments)
    if arguments.key and arguments.overflow != "wrap":
        yield ["--overflow"], "with a key, because it belongs to the paper's scheme"
    if arguments.files[1:] == ["-"] and not arguments.out_dir and not arguments.vcd:
        yield ["--force"], _NOTHING_TO_OVERWRITE


def _verify(arguments: Namespace) -> _Rules:
    if arguments.trust and arguments.engine == "model" and not arguments.first_frame:
        yield (
            ["--engine", "--first-frame", "--interval"],
            "with --trust, which checks a seal and not the mark",
        )
    yield from _engine(arguments, is_keyed=not arguments.original)
    if not arguments.trust:
        yield ["--trust-time"], "without --trust, because only a seal has a time stamp"
    if arguments.original:
        yield ["--first-frame"], "with --original, because the paper's scheme does not number frames"
    if not (arguments.map or arguments.mask or arguments.report or arguments.vcd):
        yield ["--force"], _NOTHING_TO_OVERWRITE


def _watch(arguments: Namespace) -> _Rules:
    if not arguments.record:
        yield ["--force"], "without --record"


def _camera(arguments: Namespace) -> _Rules:
    yield from _port(arguments)
    if arguments.port == "sim":
        yield (
            ["--mac", "--address", "--ignore-link"],
            "on a simulated board, which sends through this machine",
        )


def _export(arguments: Namespace) -> _Rules:
    """Yield the options that the chosen core does not take.

    They get a note here only if they were given with their default value, because `export` refuses any other.
    """
    from ..fpga.export.catalogue import Choice

    choice = Choice.among(vars(arguments))
    kind = f"keyed {choice.core}" if choice.is_keyed else choice.core
    options = [*_CORE_FLAGS, "--depth", "--lanes", "--pixels-per-clock", "--colour", "--max-width"]
    taken = choice.command().split()
    idle = [flag for flag in options if flag not in taken]
    if choice.is_keyed or choice.core == "dvp-input":
        idle.append("--pipeline")
    yield idle, f"on the {kind}"
    if choice.core.endswith("verifier"):
        yield ["--keyed"], "on a verifier, which is always keyed"


def _builds_no_bitstream(board_name: str) -> bool:
    from ..board import load_board
    from ..fpga.build.clocks import family_of

    try:
        return family_of(load_board(board_name).board.platform()) == "virtex4"
    except Exception:  # a board file can raise anything, and the build itself reports that
        return False


def _build(arguments: Namespace) -> _Rules:
    from ..fpga.export.catalogue import Choice

    if arguments.list_boards:
        others = [
            "--keyed",
            "--camera",
            "--repairable",
            "--out",
            "--program",
            "--seed",
            "--clock-mhz",
            "--baud",
        ]
        yield [*_CORE_FLAGS, *others], "with --list-boards"
        return
    choice = Choice.among(vars(arguments) | {"core": "embedder", "repairable": False})
    if arguments.camera:
        if choice == Choice(core="embedder", keyed=choice.keyed):
            yield ["--keyed", *_CORE_FLAGS], "with --camera, which always has the same keyed core"
    elif arguments.keyed:
        yield ["--arch", "--split", "--overflow"], "with --keyed, because it belongs to the paper's scheme"
    else:
        yield ["--interval"], "without --keyed"
    if "--seed" in arguments.given and _builds_no_bitstream(arguments.board):
        yield ["--seed"], "for this board, because ISE places and routes its project"


def _bench(arguments: Namespace) -> _Rules:
    from ..studies.cores import VARIANTS
    from .bench import chosen

    if arguments.list:
        yield ["--quick", "--json", "--out"], "with --list"
    elif not any((core := VARIANTS.get(name)) and core.is_keyed for name in chosen(arguments.only)):
        yield ["--quick"], "because --only names no keyed core"


_RULES: dict[str, Callable[[Namespace], _Rules]] = {
    "embed": _embed,
    "extract": _waveform,
    "verify": _verify,
    "repair": _format,
    "build": _build,
    "selftest": _port,
    "camera": _camera,
    "watch": _watch,
    "export": _export,
    "bench": _bench,
}


def note_idle_flags(arguments: Namespace, words: Sequence[str]) -> None:
    """Print one note for each flag among `words` that will have no effect.

    The words are needed because `arguments` cannot tell a flag that was left out from one given with its default.
    This function passes the set of flags among the words to the rules, as `arguments.given`.
    """
    given = {word.partition("=")[0] for word in itertools.takewhile(lambda word: word != "--", words)}
    if arguments.command not in _RULES:
        return
    reasons: dict[str, str] = {}
    try:
        for flags, reason in _RULES[arguments.command](Namespace(**vars(arguments), given=given)):
            for flag in flags:
                reasons.setdefault(flag, reason)
    except InputError:  # the command is about to refuse these flags, in its own words
        return
    for flag, reason in reasons.items():
        if flag in given:
            note(f"{flag} has no effect {reason}")
