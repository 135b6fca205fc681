"""The kernel's short cuts for live repair give what the plain arithmetic gives."""

import numpy as np
import pytest

from hntt_hw.model.fast import erasures, kernel
from hntt_hw.model.repair import pads


@pytest.mark.parametrize("level", {0, kernel.level()})
@pytest.mark.parametrize("share", [slice(0, 8), slice(0, 4), slice(4, 6), slice(6, 8)], ids=str)
def test_a_pad_is_added_from_any_row_to_any_other(monkeypatch, share, level):
    monkeypatch.setattr(kernel, "level", lambda: level)
    words = np.random.default_rng(0).integers(1 << 64, size=11, dtype=np.uint64)
    whole = pads.of_samples(words, share).reshape(-1, 4)
    for first in range(18):
        for stop in range(first, len(whole) + 1):
            checks = np.ones((stop - first, 4), np.uint8)
            erasures.add_pad(checks, words, share, first)
            assert (checks == whole[first:stop] ^ 1).all()


@pytest.mark.parametrize("seed", range(20))
def test_peeling_runs_of_rows_solves_what_peeling_single_rows_does(seed):
    random, rows = np.random.default_rng(seed), 4000
    delays = np.cumsum(random.integers(3, 60, 24)).tolist()
    upper = random.integers(64, size=(rows, 4), dtype=np.uint8)
    starts = random.integers(rows - 40, size=2 + seed)
    lost = np.unique(np.concatenate([start + np.arange(random.integers(1, 40)) for start in starts]))
    unknown = np.zeros((delays[-1] + rows, 4), np.uint8)
    unknown[delays[-1] + lost] = upper[lost]
    rest, usable = np.zeros((rows, 4), np.uint8), np.ones(rows, bool)
    erasures.add_terms(rest, unknown, delays, 1)
    usable[lost] = False

    # Only rows of four lanes are taken in groups, so the same rows twice over are peeled singly.
    grouped, single = (
        erasures.System(np.tile(rest, copies), usable, lost, delays, bits=1, wraps=False) for copies in (1, 2)
    )
    grouped.peel()
    single.peel()
    assert (grouped.spare, grouped.violated) == (single.spare, 0)
    assert (grouped.solved == single.solved).all() and (grouped.open == single.open).all()
    assert (grouped.upper == upper[lost] & grouped.solved[:, None]).all()
