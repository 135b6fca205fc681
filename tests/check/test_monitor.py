"""What the receiver makes of packets."""

import random
import tracemalloc
from dataclasses import replace
from itertools import chain

import pytest

from hntt_hw.check.live.monitor import Monitor
from hntt_hw.media.rtp.packets import Parser
from tests.helpers.monitor import SESSION, watch
from tests.helpers.streams import KEY, changed, frames, packets, picture


def states(groups, **how):
    seen, monitor = watch(groups, **how)
    return "".join(frame.state[0] for frame in seen), monitor.failed


@pytest.mark.parametrize(
    ("depth", "width", "height"), [(8, 64, 48), (10, 70, 35), (12, 33, 32), (16, 32, 34)]
)
def test_any_depth_and_size_whole_and_with_each_line_lost(depth, width, height):
    session = replace(SESSION, depth=depth, width=width, height=height)
    sent = frames(*range(height + 1), depth=depth, width=width, height=height)
    for line, frame in enumerate(sent[1:]):
        del frame[line]
    assert states(sent, session=session) == ("a" + "i" * height, True)


def test_loss_is_told_from_tampering_and_neither_is_forgotten():
    sent = frames(*range(6))
    del sent[1][20], sent[3][20]
    sent[2][5], sent[3][5] = changed(sent[2][5]), changed(sent[3][5])
    seen, monitor = watch(sent)
    assert [(s.state, s.frame, s.tampered_blocks, s.missing_blocks) for s in seen[1:5]] == [
        ("incomplete", 1, 0, 16),
        ("tampered", 2, 2, 0),
        ("tampered", 3, 2, 16),
        ("authentic", 4, 0, 0),
    ]
    assert monitor.failed


@pytest.mark.parametrize("kept", [slice(0, 1), slice(0, 4), slice(0, None, 2), slice(30, 40)])
def test_heavy_loss_is_not_tampering(kept):
    sent = frames(0, 1, 2)
    sent[1] = sent[1][kept]
    seen, monitor = watch(sent)
    assert ([frame.state for frame in seen], monitor.skipped) == (["authentic", "incomplete", "authentic"], 0)


@pytest.mark.parametrize("seed", range(5))
def test_joining_packets_that_follow_on_changes_no_verdict(monkeypatch, seed):
    chance, sent = random.Random(seed), []
    for packet in chain(*frames(*range(12))):
        fates = [packet], [], [packet, packet], [changed(packet)], [packet[:-1]], [packet + b"\0"]
        sent += chance.choices(fates, (200, 1, 1, 1, 1, 1))[0]

    def verdicts():
        seen, monitor = watch([sent])
        return [frame.as_dict() for frame in seen], monitor.assembler.strays

    joined = verdicts()
    monkeypatch.setattr(Parser, "_pieces_of", lambda parser, batch: map(parser._piece_of, batch))
    assert joined == verdicts()


def test_a_batch_reads_every_header_as_a_single_packet_does():
    parser, packet = Parser(SESSION), frames(0)[0][-1]
    variants = [packet[:at] + bytes([value]) + packet[at + 1 :] for at in range(20) for value in range(256)]

    def meaning(piece):
        return piece and (piece.name, [(at, n, piece.data[i : i + 4 * n]) for at, n, i in piece.segments])

    for variant in [*variants, packet[:20], packet[:21], b""]:
        assert meaning(*parser.pieces([variant])) == meaning(parser._piece_of(variant))


def test_frames_that_each_lost_a_packet_are_judged_one_at_a_time():
    """If they were judged in bursts, the packets that came meanwhile would look like a backlog."""
    monitor = Monitor(SESSION, KEY)
    judged = [
        len(list(monitor.take(sent if n % 8 > 4 else sent[1:], 0)))
        for n, sent in enumerate(frames(*range(5, 30)), 5)
    ]
    assert judged[:7] == [1, 1, 1, 0, 0, 0, 1]
    assert max(judged) <= 4


def test_an_unmarked_frame_with_a_hole_is_tampered():
    assert states([*frames(0), frames(1, key=bytes(16), start=2)[0][:-1]]) == ("at", True)


def test_joining_a_running_stream():
    sent = frames(500, 501, 502)
    assert states([sent[0][17:], *sent[1:]]) == ("aa", False)
    assert states([[changed(packet) for packet in sent[0][16:]], *sent[1:]]) == ("taa", True)
    assert states([sent[0][:17], *sent[1:]]) == ("iaa", True)


def test_replays_skips_and_other_streams():
    assert states(frames(0, 1, 2, 1, 3)) == ("aaaoa", True)
    assert states([*(sent := frames(0, 1, 2)), sent[0]]) == ("aaao", True)
    assert states(frames(0, 1, 4)) == ("aaa", True)
    assert states(frames(0, 1), stream_id=8) == ("oo", True)
    for source in 1, 2:
        assert states([*frames(0, 1), *frames(2, 3, stream_id=8, start=3, source=source)]) == ("aaoo", True)
    assert states(frames(0, 1, key=bytes(16))) == ("tt", True)


def test_reordered_and_repeated_packets_change_nothing():
    shuffle, sent = random.Random(1), list(chain(*frames(*range(8), start=2**32 // 1500 - 3)))
    sent += shuffle.sample(sent, 100)
    order = {packet: n for n, packet in reversed(list(enumerate(sent)))}
    sent.sort(key=lambda packet: order[packet] + 60 * shuffle.random())
    assert states([sent]) == ("a" * 8, False)


@pytest.mark.parametrize("place", [10, 60, 96])
def test_a_second_packet_with_other_pixels_is_tampering(place):
    sent = list(chain(*frames(0, 1)))
    sent.insert(place, changed(sent[5]))
    found, failed = states([sent])
    assert ("t" in found, failed) == (True, True)


def test_optional_parts_of_the_rtp_header():
    dressed = [b"\xb1" + p[1:12] + b"CSRC\xbe\xde\0\1EXTN" + p[12:] + b"\0\0\3" for p in frames(0)[0]]
    assert states([dressed]) == ("a", False)


def test_foreign_and_malformed_packets_are_only_counted():
    ours, theirs = frames(0, 1, 2), list(chain(*frames(0, 1, key=bytes(16), source=9)))
    junk = [b"", b"\x80", ours[1][3][:-1], b"\x40" + ours[1][3][1:], b"\x80\x61" + changed(ours[1][3])[2:]]
    seen, monitor = watch([theirs[:2], ours[0], theirs[2:], ours[1][:9], junk, ours[1][9:], ours[2]])
    assert (len(seen), monitor.failed) == (3, False)
    assert (monitor.assembler.strays.malformed, monitor.assembler.strays.foreign) == (5, 96)


def test_fuzzed_packets_never_make_a_changed_frame_authentic_nor_grow_memory():
    draw, monitor, peaks = random.Random(2), Monitor(SESSION, KEY), []

    def mangled(packet):
        data = bytearray(packet[: draw.choice([None, None, draw.randrange(len(packet) + 1)])])
        for _ in range(draw.randrange(1, 4) if data else 0):
            data[draw.randrange(min(len(data), draw.choice([20, 20, 200])))] = draw.choice(
                [0, 255, 128, draw.randrange(256)]
            )
        return bytes(data)

    tracemalloc.start()
    try:
        for number in range(120):
            sent = packets(picture(number), number)
            for _ in range(draw.choice([1, 5, 100]) * (number < 110)):
                sent.insert(draw.randrange(len(sent)), mangled(draw.choice(sent)))
            for seen in monitor.take(sent, number / 10):
                if seen.state == "authentic":
                    assert all(
                        (a == b).all()
                        for a, b in zip(seen.picture.planes, picture(seen.frame).planes, strict=True)
                    )
            peaks.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert max(peaks[60:]) < max(peaks[:30]) + 200_000
    assert (seen.frame, seen.state) == (119, "authentic")
    assert min(monitor.counts["authentic"], monitor.counts["tampered"]) > 10


def test_repeats_and_scraps_do_not_hide_that_the_stream_has_stopped():
    monitor, (first,) = Monitor(SESSION, KEY), frames(0)
    assert len(list(monitor.take(first, 1))) == 1
    for now in range(2, 9):
        assert list(monitor.take([first[now], frames(0, start=10_000 * now)[0][0]], now)) == []
    assert monitor.last_new == 1


def test_only_a_new_frame_ends_silence():
    monitor, sent = Monitor(SESSION, KEY), frames(0, 1, 2, 3)
    list(monitor.take(chain(*sent[:3]), 1))
    not_new = [sent[3][:1], sent[3][:1], sent[0], *frames(1, start=9), frames(9, start=10)[0][:1]]
    for now, group in enumerate(not_new, 2):
        list(monitor.take(group, now))
        assert monitor.last_new == 1
    # A camera that is alive, and wrong, is still watched and recorded.
    for now, group in enumerate([*frames(4, start=11), *frames(5, start=12, key=bytes(16))], 10):
        list(chain(monitor.take(group, now), monitor.take([], now + 0.5)))
        assert monitor.last_new == now


def test_the_frame_under_way_at_the_end_is_checked_as_far_as_it_came():
    for change, expected in (bytes, ["authentic"]), (changed, ["authentic", "tampered"]):
        monitor, (first, second) = Monitor(SESSION, KEY), frames(0, 1)
        sent = [*first, change(second[0]), *second[1:20]]
        seen = [*monitor.take(sent, 0), *monitor.finish(stream_ended=False)]
        assert [frame.state for frame in seen] == expected
