"""One frame gets one verdict, whether it comes as an array, a file, a pipe or packets."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

import hntt_hw
from hntt_hw import StreamChecker
from hntt_hw.check.live.monitor import Monitor
from hntt_hw.check.live.repairer import LiveRepairer
from hntt_hw.model.options import Colour
from tests.helpers import scenes
from tests.helpers.marked_frames import BLOCKS, ENDS, HEIGHT, LAYOUTS, WIDTH, all_planes, as_array, marked
from tests.helpers.monitor import SESSION, watch
from tests.helpers.streams import KEY, packets

STORAGES = [(8, "low"), (16, "low"), *((depth, end) for depth in (10, 12, 14) for end in ENDS)]


def summary(verdict):
    return bool(verdict), verdict.tampered_blocks


def y4m_layout(layout, depth):
    """Y4M's name for a layout at a depth, or None if it has none."""
    if layout == "mono":
        return {8: "mono", 10: "mono10", 12: "mono12", 16: "mono16"}.get(depth)
    if layout in ("420", "422", "444"):
        return layout if depth == 8 else f"{layout}p{depth}"
    return layout if layout in ("411", "444alpha") and depth == 8 else None


@pytest.fixture
def verdicts(cli, key_file, monkeypatch):
    """Send a recording through every way in that takes its layout. Returns what each says of each frame."""

    def through_y4m(frames, name):
        body = b"".join(b"FRAME\n" + b"".join(map(np.ndarray.tobytes, all_planes(frame))) for frame in frames)
        Path("in.y4m").write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1 C{name}\n".encode() + body)
        with Path("in.y4m").open() as file:
            monkeypatch.setattr(sys, "stdin", file)
            *lines, _ = map(json.loads, cli("watch", "-", "--key", key_file, "--json").out.splitlines())
        return [(line["state"] == "authentic", line["tampered_blocks"]) for line in lines]

    def whole_file(name):
        found = hntt_hw.verify_file(name, KEY)
        return [place not in found.tampered_frames for place in range(found.frames)], found.tampered_blocks

    def run(frames, layout, depth, end):
        by_frame, by_file, cmyk = {}, {}, layout == "cmyk"
        for stated in None, depth:
            arrays = [as_array(frame) for frame in frames]
            by_frame[f"verify_keyed {stated}"] = [
                summary(hntt_hw.verify_keyed(array, KEY, depth=stated, cmyk=cmyk)) for array in arrays
            ]
            for container in () if cmyk else (tuple, list):
                checker = StreamChecker(KEY)
                by_frame[f"StreamChecker {stated} {container}"] = [
                    summary(checker.check(as_array(frame, container), stated)) for frame in frames
                ]
            if frames[0].colour != Colour.YCBCR:
                repairs = [hntt_hw.repair_keyed(array, KEY, depth=stated, cmyk=cmyk) for array in arrays]
                by_frame[f"repair_keyed {stated}"] = [(bool(r), r.unrepaired_blocks) for r in repairs]

        for declared in {frames[0].depth, depth if end == "low" else 16}:
            if name := y4m_layout(layout, declared):
                by_frame[f"watch - {name}"] = through_y4m(frames, name)
                by_file[f"verify {name}"] = whole_file("in.y4m")
            fits = all(int(plane.max()) >> declared == 0 for frame in frames for plane in frame.planes)
            if layout == "422" and declared != 14 and fits:
                sent = [packets(replace(frame, depth=declared), time) for time, frame in enumerate(frames, 1)]
                seen, _ = watch(sent, replace(SESSION, depth=declared, width=WIDTH, height=HEIGHT))
                by_frame[f"network {declared}"] = list(map(summary, seen))
        if frames[0].colour != Colour.YCBCR:
            photometric = {Colour.GREY: "minisblack", Colour.RGB: "rgb", Colour.CMYK: "separated"}
            extra = {} if frames[0].alpha is None else {"extrasamples": ["unassalpha"]}
            with tifffile.TiffWriter("in.tif") as writer:
                for frame in frames:
                    writer.write(
                        as_array(frame), photometric=photometric[frame.colour], metadata=None, **extra
                    )
            by_file["verify TIFF"] = whole_file("in.tif")
        return by_frame, by_file

    return run


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_way_in_gives_the_same_verdicts(verdicts, layout):
    for depth, end in STORAGES:
        frames = [marked(layout, depth, end, number) for number in range(3)]
        frames[1].planes[0][9, 9] ^= 1  # at the high end, this is a spare bit
        frames[2].planes[0][20, 20:28] ^= 1 << depth - 1 if end == "low" else 1 << 15
        by_frame, by_file = verdicts(frames, layout, depth, end)
        assert by_frame == {way: [(True, 0), (False, 1), (False, 2)] for way in by_frame}, (depth, end)
        assert by_file == dict.fromkeys(by_file, ([True, False, False], 3)), (depth, end)


@pytest.mark.parametrize(("depth", "end"), [(8, "low"), (12, "low"), (12, "zeros"), (16, "low")])
def test_no_way_in_takes_another_keys_mark(verdicts, depth, end):
    by_frame, by_file = verdicts([marked("422", depth, end, key=bytes(16))], "422", depth, end)
    assert by_frame == {way: [(False, BLOCKS)] for way in by_frame}
    assert by_file == dict.fromkeys(by_file, ([False], BLOCKS))


@pytest.mark.parametrize(("first", "second"), [("zeros", "low"), ("low", "zeros")])
def test_no_frame_of_a_stream_may_move_to_the_other_end(verdicts, first, second):
    frames = [marked("mono", 12, first), marked("mono", 12, second, number=1)]
    by_frame, by_file = verdicts(frames, "mono", 12, "zeros")
    of_streams = {way: found for way, found in by_frame.items() if "_keyed" not in way}
    assert of_streams == {way: [(True, 0), (False, BLOCKS)] for way in of_streams}
    assert by_file == dict.fromkeys(by_file, ([True, False], BLOCKS))


@pytest.mark.parametrize(("depth", "end"), STORAGES[1:])
def test_a_depth_that_is_given_has_to_match(depth, end):
    image = as_array(marked("mono", depth, end))
    for wrong in {10, 12, 14, 16} - {depth}:
        for verdict in hntt_hw.verify_keyed(image, KEY, depth=wrong), StreamChecker(KEY).check(image, wrong):
            assert summary(verdict) == (False, BLOCKS)
            assert (verdict.explanation["kind"], verdict.explanation["depth"]) == ("depth", depth)
        assert not hntt_hw.repair_keyed(image, KEY, depth=wrong)


def test_an_8_bit_frame_does_not_let_the_next_be_widened():
    checker = StreamChecker(KEY)
    assert checker.check(as_array(marked("mono", 8)), 8)
    assert not checker.check(as_array(marked("mono", 8, number=1)).astype("u2"))


def test_alpha_that_is_opaque_at_the_given_depth():
    image = np.full((HEIGHT, WIDTH, 4), 4095, "u2")
    assert hntt_hw.verify_keyed(hntt_hw.embed_keyed(image, KEY, depth=12), KEY, depth=12)


@pytest.mark.parametrize("stated", [None, 12])
def test_a_repair_keeps_the_samples_at_the_high_end(stated):
    scene = np.random.default_rng(0).integers(4096, size=(128, 128), dtype="u2")
    image = hntt_hw.embed_keyed(scene, KEY, depth=12, repairable=True) << 4
    damaged = image.copy()
    damaged[40:48, 40:48] = 12345
    repaired = hntt_hw.repair_keyed(damaged, KEY, depth=stated)
    assert (bool(repaired), repaired.repaired_blocks) == (True, 4)
    assert (repaired.image == image).all()


@pytest.mark.parametrize(("depth", "end"), STORAGES[2:])
def test_the_papers_scheme_follows_the_same_rule(cli, depth, end):
    scene = np.random.default_rng(0).integers(1 << depth, size=(HEIGHT, WIDTH), dtype="u2")
    original, image = (
        ENDS[end](array.astype(np.int64), depth).astype("u2")
        for array in (scene, hntt_hw.embed(scene, depth=depth))
    )
    tifffile.imwrite("original.tif", original)
    for changed in 0, 1:
        image[9, 9] ^= changed
        tifffile.imwrite("marked.tif", image)
        found = [hntt_hw.verify(image, original, depth=stated) for stated in (None, depth)]
        found.append(hntt_hw.verify_file("marked.tif", original="original.tif"))
        assert list(map(summary, found)) == [(not changed, changed)] * 3


@pytest.mark.parametrize("end", ENDS)
def test_a_16_bit_session_that_loses_packets_is_repaired_in_the_form_that_came(end):
    narrow = [scenes.as_picture(replace(marked("422", 12, number=n), depth=12), n) for n in range(3)]
    frames = [
        replace(
            frame, depth=16, planes=tuple(ENDS[end](p.astype(int), 12).astype("u2") for p in frame.planes)
        )
        for frame in narrow
    ]
    frames[2].planes[0][41, 9] ^= 1 << 15 if end == "low" else 1  # a spare bit, in a block that loses a line
    sent = [packets(frame, time) for time, frame in enumerate(frames, 1)]
    del sent[0][40], sent[2][40]
    monitor = Monitor(replace(SESSION, depth=16, width=WIDTH, height=HEIGHT), scenes.KEY)
    judged = [*monitor.take([p for frame in sent for p in frame], 0), *monitor.finish(stream_ended=True)]
    seen = list(LiveRepairer(monitor, scenes.KEY, lambda: False).frames(judged))
    assert [frame.state for frame in judged] == ["incomplete", "authentic", "tampered"]
    assert [frame.state for frame in seen] == ["repaired", "authentic", "tampered"]
    frames[2].planes[0][40] = frames[2].planes[1][40] = frames[2].planes[2][40] = 0
    for found, frame in zip(seen, frames, strict=True):
        assert found.picture.depth == 16 and all(map(np.array_equal, found.picture.planes, frame.planes))
