"""Small repairable pictures, intact and changed."""

import hntt_hw
from tests.helpers.scenes import KEY, STREAM, photo


def page(number=0, size=(96, 80), *, channels=3, stream_id=STREAM, repairable=True):
    pixels = photo(*size, channels)
    return hntt_hw.embed_keyed(pixels, KEY, stream_id=stream_id, frame=number, repairable=repairable)


def changed(pixels):
    """A copy in which one block fails."""
    pixels = pixels.copy()
    pixels[8:12, 8:12] ^= 128
    return pixels


SMALL = (64, 48)
