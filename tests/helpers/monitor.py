"""Feeds packets to the live monitor, without a socket."""

from itertools import chain

from hntt_hw.check.live.monitor import Monitor
from hntt_hw.media.rtp.sdp import Session
from tests.helpers.streams import HEIGHT, KEY, WIDTH

SESSION = Session(address="127.0.0.1", port=5004, width=WIDTH, height=HEIGHT)


def watch(groups, session=SESSION, **how):
    """Feed groups of packets to a new monitor and end the stream. Return its results and the monitor."""
    monitor = Monitor(session, KEY, **how)
    return [*monitor.take(chain(*groups), 0), *monitor.finish(stream_ended=True)], monitor
