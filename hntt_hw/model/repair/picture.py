"""Restores a frame from repair data in the picture layout, in which each frame protects itself.

Each block is one row of equations, and its sixteen samples are the row's lanes. The terms of the parity value
in lane t are digits from lane t − 1 of other blocks.
"""

import numpy as np
from numpy.typing import NDArray

from .. import identity
from ..blocks import grid, to_blocks
from ..fast import erasures
from ..keyed import cover_edges
from . import layout, levels, pads
from .damage import Attempt, FrameUnderRepair, blocks_of
from .elimination import eliminate
from .layout import BEACONS, MOST_BEACONS
from .solution import Solution

#: At least this many beacons must verify. Each has eight bits that show that there is repair data, and eight
#: bits of the alpha's hash.
_FEWEST_BEACONS = 4
#: Groups of lanes. Each entry has the line of a block in which the samples lie, the line that holds the
#: parity values which protect them, and the lanes themselves.
_LANES_BY_LINES = [
    *((line, line, slice(4 * line, 4 * line + 3)) for line in range(4)),
    *((line, (line + 1) % 4, slice(4 * line + 3, 4 * line + 4)) for line in range(4)),
]


class Picture:
    """Reads the picture layout's repair data from one frame, and restores the frame from it.

    Attributes:
        has_repair_data: Whether the beacons show that the frame has this layout. Only then may `restore` be
            called.
    """

    def __init__(self, damage: FrameUnderRepair) -> None:
        self._damage = damage
        self._depth = damage.frame.depth
        shape = damage.frame.shape
        self._bits = layout.parity_bits(self._depth)
        self._beacons = np.array(layout.beacons(shape, damage.pad(BEACONS, 0, MOST_BEACONS).tolist()))
        rows, columns = np.divmod(self._beacons, grid(shape)[1])
        self._beacon_verifies = ~damage.bad[0][rows, columns]
        block_pads = pads.of_blocks(
            np.concatenate([damage.pad(0, int(block), 1) for block in self._beacons]), self._depth
        )
        samples = blocks_of(damage.frame.planes[0])[rows, columns].reshape(-1, 16)
        self._found_parities = (levels.split(samples, self._depth)[1] ^ block_pads)[self._beacon_verifies]
        self._beacon_parities = np.zeros((len(self._beacons), 16), np.uint8)
        self.has_repair_data = (
            len(self._found_parities) >= _FEWEST_BEACONS and not self._found_parities[:, 8:].any()
        )

    def _find_alpha(self) -> bool:
        """Find the alpha plane that matches the beacons' hash, and return whether there is one.

        The candidates are the received plane, and that plane with its failed cells made opaque or
        transparent.
        """
        damage = self._damage
        for value in (None, damage.frame.white, 0):
            alpha = damage.received.alpha if value is None else damage.alpha_with(value)
            parities = pads.beacon_parities(
                layout.alpha_code(damage.key, damage.header, alpha), len(self._beacons)
            )
            if np.array_equal(parities[self._beacon_verifies], self._found_parities):
                self._beacon_parities = parities
                damage.set_alpha(alpha)
                return True
        return False

    def _lost(self, number: int, attempt: Attempt) -> NDArray[np.bool_]:
        """Return, for each of a block's four lines, a flag for each block that has lost that line.

        A partial block takes the flags of its cell.
        """
        shape = self._damage.frame.planes[number].shape
        lines = self._damage.lost(number, attempt)
        return np.array([cover_edges(lines[:, line], shape).ravel() for line in range(4)])

    def _equations(self, number: int, lost: NDArray[np.bool_]) -> tuple[NDArray, NDArray, NDArray, list[int]]:
        """Set up the parity equations of a plane.

        Returns:
            Each parity value XORed with its pad and its known terms, and moved to the lane of those terms.
            The parity value of a lost line counts as 0.
            The pad of each sample.
            A flag for each block whose equations can be used.
            The delay of each term.
        """
        plane = self._damage.frame.planes[number]
        rows, columns = grid(plane.shape)
        upper, rest = levels.split(to_blocks(plane).reshape(-1, 4, 4), self._depth)
        upper[lost.T] = rest[lost.T] = 0
        block_pads = pads.of_blocks(self._damage.pad(number, 0, rows * columns), self._depth)
        rest = np.roll(rest.reshape(-1, 16) ^ block_pads, -1, axis=1)
        delays = layout.picture_delays(rows, columns)
        erasures.add_terms_around(rest, upper.reshape(-1, 16), delays, self._bits)
        usable = np.zeros((rows, columns), bool)
        usable[: plane.shape[0] // 4, : plane.shape[1] // 4] = True
        if number == 0:
            usable.flat[self._beacons] = False
        return rest, block_pads, usable.ravel(), delays

    def _with_beacons(self, number: int, parities: NDArray, block_pads: NDArray) -> None:
        """Overwrite the `parities` of the beacons, which lie in plane 0 and do not depend on other blocks."""
        if not number:
            parities[self._beacons] = block_pads[self._beacons] ^ self._beacon_parities

    def _try_lines(self, number: int) -> None:
        """Restore the blocks that have lost only one line.

        Lanes whose samples and parity values lie in the same two lines are lost together, so they are solved
        together.
        """
        damage = self._damage
        lost = self._lost(number, Attempt.LOST_LINES)
        rest, block_pads, usable, delays = self._equations(number, lost)
        upper = np.zeros(rest.shape, damage.frame.planes[number].dtype)
        is_ready = lost.copy()
        for line, parity_line, lanes in _LANES_BY_LINES:
            blocks = np.flatnonzero(lost[line])
            system = erasures.System(
                rest[:, lanes], usable & ~lost[parity_line], blocks, delays, bits=self._bits, wraps=True
            )
            system.peel()
            if not (solution := Solution.of(system, self._depth)).is_sound:
                return
            upper[blocks, lanes], rest[:, lanes] = solution.upper, system.rest
            is_ready[line, blocks] &= solution.has_upper
            is_ready[parity_line] &= system.open == 0
        parities = np.roll(rest, 1, axis=1)
        self._with_beacons(number, parities, block_pads)
        cells, lines = damage.line_losses(number)
        blocks = cells[:, 0] * grid(damage.frame.planes[number].shape)[1] + cells[:, 1]
        ready = is_ready[lines, blocks]
        parts = (array.reshape(-1, 4, 4)[blocks[ready], lines[ready]] for array in (upper, parities))
        damage.put_lines(
            number, cells[ready], lines[ready], levels.join(next(parts), next(parts), self._depth)
        )

    def _solve_blocks(self, number: int, attempt: Attempt) -> Solution:
        """Solve for the blocks that this attempt treats as lost, and store them if the solution is sound."""
        lost = self._lost(number, attempt)
        rest, block_pads, usable, delays = self._equations(number, lost)
        blocks = np.flatnonzero(lost[0])
        system = erasures.System(rest, usable & ~lost[0], blocks, delays, bits=self._bits, wraps=True)
        system.peel()
        if not system.violated:
            eliminate(system)
        if (solution := Solution.of(system, self._depth)).is_sound:
            parities = np.roll(system.rest, 1, axis=1)
            has_parities = system.open == 0
            self._with_beacons(number, parities, block_pads)
            if number == 0:
                has_parities[self._beacons] = True
            samples = levels.join(solution.upper, parities[blocks], self._depth).reshape(-1, 4, 4)
            self._put(number, blocks, samples, solution.has_upper & has_parities[blocks])
        return solution

    def _find_implicated(self, number: int) -> None:
        """Record the blocks that take part in the most equations which have no unknown and still fail."""
        lost = self._lost(number, Attempt.FAILED_BLOCKS)
        rest, _, usable, delays = self._equations(number, lost)
        for delay in 0, *delays:
            usable &= ~np.roll(lost[0], delay)
        fails = (usable & rest.any(axis=1)).view(np.uint8)
        votes = np.sum([np.roll(fails, -delay) for delay in (0, *delays)], axis=0, dtype=np.uint8)
        rows, columns = self._damage.bad[number].shape
        implicated = np.asarray(votes >= max(1, int(votes.max()) * 3 // 4)).reshape(
            grid(self._damage.frame.planes[number].shape)
        )
        self._damage.record_implicated(number, implicated[:rows, :columns])

    def _put(self, number: int, blocks: NDArray, samples: NDArray, is_known: NDArray[np.bool_]) -> None:
        """Store each cell whose samples are all known, including those of its partial blocks."""
        damage = self._damage
        height, width = self._damage.frame.planes[number].shape
        places = np.stack(np.divmod(blocks, grid((height, width))[1]), axis=1)
        cells = np.minimum(places, (height // 4 - 1, width // 4 - 1))
        lacking = np.zeros(damage.bad[number].shape, bool)
        lacking[tuple(cells[~is_known].T)] = True
        is_complete = ~lacking[tuple(cells.T)]
        is_whole = (places == cells).all(axis=1)

        edges = is_complete & ~is_whole
        ys, xs = (4 * places[edges, axis, None, None] + np.indices((4, 4))[axis] for axis in range(2))
        inside = (ys < height) & (xs < width)
        damage.put_edges(number, (ys[inside], xs[inside]), samples[edges][inside])
        cells, samples = cells[is_complete & is_whole], samples[is_complete & is_whole]
        if number == 0 and damage.alpha_is_lost:
            # Marking these blocks would vouch for an alpha that may be forged. So their colours are restored,
            # but each block is given a wrong ID trit, which makes sure that it still fails.
            trits = identity.encode(damage.image_id)[cells[:, 0] % 8, cells[:, 1] % 8]
            samples[:, 0, 0] += samples.sum(axis=(1, 2)) % 3 == trits
            damage.put_blocks(number, cells, samples)
        else:
            damage.put_blocks(number, cells, samples)
            damage.mark(number, cells)

    def restore(self) -> None:
        """Restore as many blocks as the repair data allows, one plane at a time."""
        damage = self._damage
        if not self._find_alpha():
            damage.record_lost_alpha()
        for number, bad in enumerate(damage.bad):
            is_mostly_lines = 2 * len(damage.line_losses(number)[0]) > np.count_nonzero(bad)
            if is_mostly_lines and not damage.alpha_is_lost:
                self._try_lines(number)
            if bad.any() and self._solve_blocks(number, Attempt.FAILED_BLOCKS).has_contradiction:
                self._find_implicated(number)
                if self._solve_blocks(number, Attempt.SUSPECT_BLOCKS).has_contradiction:
                    damage.record_contradiction()
