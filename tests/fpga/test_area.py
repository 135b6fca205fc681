"""No keyed video core grows past its budget of cells and block RAMs, as the benchmark counts them."""

from functools import cache

import pytest

from hntt_hw.fpga.build import synthesis
from hntt_hw.fpga.export import module_of
from hntt_hw.studies.cores import VARIANTS

#: The most cells and block RAMs for each format's embedder.
EMBEDDERS = {
    "grey-x1": (2800, 12),
    "bayer-12bit-x1": (3500, 16),
    "422-x1": (3900, 20),
    "rgb-x1": (4600, 26),
    "grey-x4": (4600, 18),
    "422-10bit-x4": (9000, 42),
}
#: The most cells for each format's verifier. It never has more block RAMs than its embedder.
VERIFIERS = {
    "grey-x1": 3250,
    "bayer-12bit-x1": 3400,
    "422-x1": 3900,
    "rgb-x1": 4400,
    "grey-x4": 4850,
    "422-10bit-x4": 9000,
}
#: The most cells and block RAMs that repair data adds.
REPAIR_EXTRA = {"grey-x1": (1590, 26), "422-x1": (1683, 26)}
PORTABLE_FACTOR = 1.15


def size_of(name):
    choice = VARIANTS[name]
    area = synthesis.area(module_of(choice)[0], choice.module, "ecp5")
    return max(area["luts"], area["ffs"]), area["brams"]


@cache
def embedder(name):
    return size_of(f"video-keyed-{name}-ecp5")


def fits(size, budget):
    return all(used <= most for used, most in zip(size, budget, strict=True))


@pytest.mark.parametrize("name", EMBEDDERS)
def test_an_embedder_keeps_to_its_budget(name):
    assert fits(embedder(name), EMBEDDERS[name])


@pytest.mark.long
@pytest.mark.parametrize("name", EMBEDDERS)
def test_a_verifier_keeps_to_its_budget(name):
    _, rams = embedder(name)
    assert fits(size_of(f"video-verifier-{name}-ecp5"), (VERIFIERS[name], rams))


@pytest.mark.long
@pytest.mark.parametrize("name", REPAIR_EXTRA)
def test_repair_data_keeps_to_its_budget(name):
    budget = [plain + extra for plain, extra in zip(embedder(name), REPAIR_EXTRA[name], strict=True)]
    assert fits(size_of(f"video-repairable-{name}-ecp5"), budget)


@pytest.mark.long
@pytest.mark.parametrize("name", ["grey-x1", "bayer-12bit-x1", "422-x1"])
def test_the_portable_form_is_little_larger(name):
    cells, rams = embedder(name)
    assert fits(size_of(f"video-keyed-{name}"), (PORTABLE_FACTOR * cells, rams))


@pytest.mark.long
def test_a_ring_with_one_more_register_is_over_the_budget(sabotage):
    sabotage("video.schedule:Schedule._ring", "self.video.depth == 8", "False")
    assert not fits(size_of("video-keyed-grey-x1-ecp5"), EMBEDDERS["grey-x1"])
