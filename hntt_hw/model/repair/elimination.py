"""Gaussian elimination on what peeling leaves, in a system that wraps around.

Whenever peeling stalls, one unknown is named as a guess and carried along as a symbol. The equations that are left
over then hold only guesses, and few enough for a dense elimination. A sum is one integer: a row's lanes in the low
bytes, and above them a bit for each guess.
"""

from collections import defaultdict

import numpy as np

from ..fast.erasures import System
from .layout import DIGITS

#: These keep an attempt under a few seconds.
_MOST_UNKNOWNS, _MOST_GUESSES = 150_000, 3000


def _with_guesses(rows_of: list[list[int]], sums: dict[int, int], low: int) -> list[int] | None:
    """Peel to the end, which changes the rows' `sums`. Gives the unknowns that were guessed, unless too many."""
    members: dict[int, set[int]] = defaultdict(set)
    for unknown, rows in enumerate(rows_of):
        for row in rows:
            members[row] ^= {unknown}
    left, guessed = set(range(len(rows_of))), list[int]()
    by_size = {size: [row for row, found in members.items() if len(found) == size] for size in (1, 2)}

    def row_with(size: int) -> int | None:
        while by_size[size]:
            if len(members[row := by_size[size].pop()]) == size:
                return row
        return None

    while left:
        if (ready := row_with(1)) is not None:
            unknown, value = min(members[ready]), sums[ready]
        elif len(guessed) == _MOST_GUESSES:
            return None
        else:
            pair = row_with(2)
            unknown, value = next(iter(left if pair is None else members[pair])), 1 << low + len(guessed)
            guessed.append(unknown)
        left.remove(unknown)
        for row in rows_of[unknown]:
            sums[row] ^= value
            members[row].discard(unknown)
            by_size.get(len(members[row]), []).append(row)
    return guessed


def _determined(sums: list[int], low: int, guesses: int) -> dict[int, int]:
    """The value of each guess that `sums`, which are all zero, leave no choice about."""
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
    """Solve more of a peeled `system`, if there are equations enough and the work is not too much."""
    losses, digits = np.nonzero(
        np.unpackbits(~system.solved[:, None], axis=1, count=DIGITS, bitorder="little")
    )
    rows = np.flatnonzero(system.usable & (system.open > 0))
    if not 0 < len(losses) <= min(len(rows), _MOST_UNKNOWNS):
        return
    width, reached = system.rest.shape[1], system.rows_of(losses, digits)
    sums = {row: int.from_bytes(system.rest[row], "little") for row in rows.tolist()}
    guessed = _with_guesses(
        [[row for row in four if row in sums] for four in reached.tolist()], sums, 8 * width
    )
    if guessed is None:
        return
    for guess, value in _determined(list(sums.values()), 8 * width, len(guessed)).items():
        unknown, lanes = guessed[guess], np.frombuffer(value.to_bytes(width, "little"), np.uint8)
        system.give(losses[unknown], digits[unknown], lanes)
    system.peel()
