"""Solves the equations that peeling leaves unsolved in the picture layout, by Gaussian elimination.

Whenever peeling stalls, one unknown is declared a guess and carried along as a symbol. The equations that are
left over then hold only guesses, and there are few enough of those for a dense elimination. Each row's sum is
one integer, with the row's lanes in the low bytes, and above them a bit for each guess.
"""

from collections import defaultdict

import numpy as np

from ..fast.erasures import System
from .layout import DIGITS

#: These keep an attempt under a few seconds.
_MOST_UNKNOWNS, _MOST_GUESSES = 150_000, 3000


def _with_guesses(rows_of: list[list[int]], sums: dict[int, int], low: int) -> list[int] | None:
    """Peel until no unknown is left, and return the unknowns that were guessed, or None if there are too many.

    The rows' `sums` are updated in place. `low` is the position of the first guess's bit in a sum.
    """
    members: dict[int, set[int]] = defaultdict(set)
    for unknown, rows in enumerate(rows_of):
        for row in rows:
            members[row] ^= {unknown}
    left = set(range(len(rows_of)))
    guessed: list[int] = []
    by_size = {size: [row for row, found in members.items() if len(found) == size] for size in (1, 2)}

    def row_with(size: int) -> int | None:
        while by_size[size]:
            if len(members[row := by_size[size].pop()]) == size:
                return row
        return None

    while left:
        if (ready := row_with(1)) is not None:
            unknown = min(members[ready])
            value = sums[ready]
        elif len(guessed) == _MOST_GUESSES:
            return None
        else:
            pair = row_with(2)
            unknown = next(iter(left if pair is None else members[pair]))
            value = 1 << low + len(guessed)
            guessed.append(unknown)
        left.remove(unknown)
        for row in rows_of[unknown]:
            sums[row] ^= value
            members[row].discard(unknown)
            by_size.get(len(members[row]), []).append(row)
    return guessed


def _determined(sums: list[int], low: int, guesses: int) -> dict[int, int]:
    """Return the value of each guess that is uniquely determined by the condition that all `sums` are zero."""
    pivots: dict[int, int] = {}
    for total in sums:
        while (top := total.bit_length() - 1) in pivots:
            total ^= pivots[top]
        if top >= low:
            pivots[top] = total
        if len(pivots) == guesses:
            break
    order = sorted(pivots)
    for n, top in enumerate(order):
        for higher in order[n + 1 :]:
            if pivots[higher] >> top & 1:
                pivots[higher] ^= pivots[top]
    values = {top - low: total ^ 1 << top for top, total in pivots.items()}
    return {guess: value for guess, value in values.items() if not value >> low}


def eliminate(system: System) -> None:
    """Solve more of a `system` that has been peeled, unless it has too few equations or would take too long."""
    losses, digits = np.nonzero(
        np.unpackbits(~system.solved[:, None], axis=1, count=DIGITS, bitorder="little")
    )
    rows = np.flatnonzero(system.usable & (system.open > 0))
    if not 0 < len(losses) <= min(len(rows), _MOST_UNKNOWNS):
        return
    width = system.rest.shape[1]
    reached = system.rows_of(losses, digits)
    sums = {row: int.from_bytes(system.rest[row], "little") for row in rows.tolist()}
    guessed = _with_guesses(
        [[row for row in four if row in sums] for four in reached.tolist()], sums, 8 * width
    )
    if guessed is None:
        return
    for guess, value in _determined(list(sums.values()), 8 * width, len(guessed)).items():
        unknown = guessed[guess]
        lanes = np.frombuffer(value.to_bytes(width, "little"), np.uint8)
        system.give(losses[unknown], digits[unknown], lanes)
    system.peel()
