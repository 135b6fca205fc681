"""Provides the test rig for the keyed cores. It takes the registers' addresses from the exported C header."""

import re
from pathlib import Path

from rig import OPTIONS, Rig

from hntt_hw.model.fast import keyed
from hntt_hw.model.keyed import image_id
from hntt_hw.model.repair.preparing import Stream

VERIFIER = OPTIONS["core"] == "video-verifier"
REPAIRABLE = OPTIONS["repairable"]
WIDEST = OPTIONS["max_width"]
STEP = 8 if OPTIONS["colour"] == "ycbcr422" else 4
SAMPLES = {"rgb": 3, "ycbcr444": 3, "ycbcr422": 2}.get(OPTIONS["colour"], 1)
KEY, STREAM = bytes(range(100, 116)), 0xFEDC_BA98_7654_3210
HEADER = Path(OPTIONS["header"]).read_text()
AT = {name: int(value, 16) for name, value in re.findall(r"#define HNTT_(\w+) 0x(\w+)u", HEADER)}
BIT = {name: 1 << int(n) for name, n in re.findall(r"#define HNTT_(\w+) \(1u << (\d+)\)", HEADER)}


class KeyedRig(Rig):
    """Extends `Rig` with access to a keyed core's registers and to the verifier's reports."""

    zeroes_unused_pixels = True
    _run = None

    async def configure(
        self, width, height, key=KEY, stream=STREAM, frame=None, control=BIT["CONTROL_ENABLE"]
    ):
        """Write the settings, and then apply them by writing `control` to the CONTROL register."""
        self._run = None
        await self.control.write(AT["KEY"], key)
        await self.control.write_qword(AT["STREAM_ID"], stream)
        await self.control.write_dwords(AT["WIDTH"], [width, height])
        if frame is not None:
            await self.control.write_dword(AT["FRAME"], frame)
        await self.control.write_dword(AT["CONTROL"], control)

    async def read(self, *names):
        """Return the value of the named register, or a list of values if several are named."""
        values = [await self.control.read_dword(AT[name]) for name in names]
        return values if names[1:] else values[0]

    async def write(self, **values):
        """Write each value to the register that its keyword names, in order."""
        for name, value in values.items():
            await self.control.write_dword(AT[name], value)

    async def take_status(self):
        """Return the lower-case names of the STATUS bits that are set, and clear those bits."""
        status = await self.control.read_dword(AT["STATUS"])
        await self.control.write_dword(AT["STATUS"], status)
        return {name[7:].lower() for name, bit in BIT.items() if name.startswith("STATUS_") and status & bit}

    def pair(self, width, height, number, key=KEY, stream=STREAM, opens=False):
        """Make a good frame, and return the lines to send and the lines that the core must output.

        For a repairable core, set `opens` if this frame starts a new run. That happens after new settings,
        and after a frame that the core had to pad.
        """

        def mark(copy):
            if REPAIRABLE:
                self._run = Stream() if opens or self._run is None else self._run
                self._run.prepare(copy, key, image_id(stream, number))
            keyed.embed(copy, key, image_id(stream, number))

        frame = self.frame(width, height)
        marked = self.lines(frame, mark)
        return marked if VERIFIER else self.lines(frame), marked

    async def report(self, unlisted=0):
        """Return the tampered blocks in the next frame's report, as a set of (plane, row, column).

        The report's count must equal the number of listed blocks plus `unlisted`.
        """
        *blocks, count = (await self.reports.recv()).tdata
        assert count - unlisted == len(blocks) == len(set(blocks))
        return {(block >> 28, block >> 14 & 0x3FFF, block & 0x3FFF) for block in blocks}

    async def expect_clean(self, frames):
        """Check that a verifier reports no tampering in this many frames. For an embedder, do nothing."""
        for _ in range(frames * VERIFIER):
            assert await self.report() == set()
