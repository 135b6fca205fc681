"""Sets up what `--engine` asks for: the software model, a simulated core or a board."""

import contextlib
import sys
from argparse import Namespace
from collections.abc import Iterator

from ..mark.workers import Model, Worker
from ..media.replacing import Keeper
from ..support.errors import InputError
from ..support.outputs import atomic
from .notes import note, note_backups


@contextlib.contextmanager
def worker(arguments: Namespace) -> Iterator[Worker]:
    """Provide the object that marks and checks frames, and finish its waveform file afterwards."""
    port = getattr(arguments, "port", None)
    if (arguments.engine == "board") != (port is not None):
        raise InputError("--engine board and --port go together; give both or neither")
    if arguments.vcd and arguments.engine not in ("amaranth", "verilator"):
        raise InputError("--vcd needs a simulator; add --engine amaranth or --engine verilator")
    if arguments.engine == "model":
        yield Model()
        return

    from ..board import shipped
    from ..fpga.sim.simulator import Waveform
    from ..fpga.worker import Hardware

    keeper = Keeper(force=arguments.force)
    with contextlib.ExitStack() as stack:
        waveform = None
        if arguments.vcd:
            waveform = Waveform(
                stack.enter_context(atomic(arguments.vcd, keeper.keep)), max(1, arguments.vcd_clocks)
            )
            if getattr(arguments, "key", None):
                waveform.path.chmod(0o600)
                note("the waveform shows the key. Keep it as private as the key file.")
        choices = {
            name: getattr(arguments, name)
            for name in ("arch", "split", "interval", "baud")
            if name in arguments
        }
        yield stack.enter_context(contextlib.closing(Hardware(arguments.engine, waveform, port, **choices)))
    note_backups(keeper.backups)
    if arguments.vcd:
        print(f"Waveform: {arguments.vcd}; GTKWave layouts are in {shipped('sim/waves')}", file=sys.stderr)
