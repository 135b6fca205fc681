"""Gives proofs and tests access to the inner signals of an elaborated design."""

from types import SimpleNamespace

from amaranth.hdl import ClockSignal, Module, ResetSignal
from amaranth.lib import memory

from hntt_hw.fpga.tools.readable.statements import assignments, targets


class OpenRam(memory.Memory):
    """Adds a read port for each word of a memory, so that an invariant can refer to the contents."""

    def elaborate(self, platform):
        self.words = [self.read_port(domain="comb") for _ in range(self.depth)]
        m = Module()
        m.submodules.inner = super().elaborate(platform)
        m.d.comb += [port.addr.eq(n) for n, port in enumerate(self.words)]
        return m


def inside(fragment):
    """Return the signals that a module drives and its submodules, by name. An `OpenRam` also has `contents`."""
    statements = (
        assignment for domain in fragment.statements.values() for assignment, _ in assignments(domain)
    )
    driven = (a.lhs for a in statements if not isinstance(a.lhs, ClockSignal | ResetSignal))
    found = {signal.name: signal for value in driven for signal, _, _ in targets(value)}
    found |= {name: inside(inner) for inner, name, _ in fragment.subfragments if name}
    ram = next((origin for origin in fragment.origins or () if isinstance(origin, OpenRam)), None)
    return SimpleNamespace(**found, contents=ram and [port.data for port in ram.words])
