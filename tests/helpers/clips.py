"""Makes, writes and reads short video clips."""

from fractions import Fraction

import av
import numpy as np

from hntt_hw.media.sample import photograph

PHOTO = photograph()


def write(path, frames, codec="ffv1", times=None, audio=False):
    """Encode frames as a video file, with a tone if `audio` is set. `times` are in milliseconds."""
    with av.open(str(path), "w") as output:
        stream = output.add_stream(codec, rate=25, width=frames[0].width, height=frames[0].height)
        stream.codec_context.pix_fmt, stream.codec_context.time_base = (
            frames[0].format.name,
            Fraction(1, 1000),
        )
        sound = output.add_stream("aac", rate=8000, layout="mono") if audio else None
        for n, frame in enumerate(frames):
            frame.pts, frame.time_base = times[n] if times else 40 * n, Fraction(1, 1000)
            output.mux(stream.encode(frame))
        output.mux(stream.encode())
        if sound:
            tone = av.AudioFrame.from_ndarray(np.sin(np.arange(4096, dtype=np.float32))[None], "fltp", "mono")
            tone.sample_rate, tone.pts = 8000, 0
            output.mux([*sound.encode(tone), *sound.encode()])


def clip(count=6, pixel_format="yuv420p", width=70, height=50):
    """Return PyAV frames that pan down the sample photograph."""
    crops = (np.ascontiguousarray(PHOTO[n % 99 : n % 99 + height, 200 : 200 + width]) for n in range(count))
    return [av.VideoFrame.from_ndarray(crop, "rgb24").reformat(format=pixel_format) for crop in crops]


def read(path):
    """Return all the decoded frames of a video file."""
    with av.open(str(path)) as container:
        return list(container.decode(video=0))
