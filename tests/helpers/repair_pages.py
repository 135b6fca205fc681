"""Makes small pictures with repair data, and changed copies of them."""

import hntt_hw
from tests.helpers.scenes import KEY, STREAM, photo


def page(number=0, size=(96, 80), *, channels=3, stream_id=STREAM, repairable=True):
    """Return the sample photograph, marked as frame `number`. It has repair data by default."""
    pixels = photo(*size, channels)
    return hntt_hw.embed_keyed(pixels, KEY, stream_id=stream_id, frame=number, repairable=repairable)


def changed(pixels):
    """Return a copy of a marked picture in which one block fails to verify."""
    pixels = pixels.copy()
    pixels[8:12, 8:12] ^= 128
    return pixels


SMALL = (64, 48)
