"""This module holds the two public cores that apply the keyed scheme to a video stream."""

from amaranth.hdl import Module
from amaranth.lib import wiring

from .format import VideoFormat, require_max_width
from .pipelines import EmbedderPipeline, VerifierPipeline, embedder_ports, verifier_ports


class _KeyedVideoCore(wiring.Component):
    """Wraps a pipeline so that only its public ports show."""

    def __init__(
        self, pipeline: EmbedderPipeline | VerifierPipeline, ports: dict[str, wiring.Member]
    ) -> None:
        self._pipeline = pipeline
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pipeline = self._pipeline
        inner = {path: port for path, _, port in self._pipeline.signature.flatten(self._pipeline)}
        for path, member, port in self.signature.flatten(self):
            m.d.comb += inner[path].eq(port) if member.flow == wiring.In else port.eq(inner[path])
        return m


def host_port(core: _KeyedVideoCore) -> wiring.PureInterface:
    """Return the core's port for the register block and the camera, as `pipelines.HOST` describes it.

    It is not in the core's signature, so no connection to the core can switch off the check for a key.
    """
    return core._pipeline.host


class KeyedVideoEmbedder(_KeyedVideoCore):
    """Marks a video stream under a secret key, so that any later change to it can be found and located.

    Nothing leaves unmarked. Frames are dropped until settings have been applied, and for as long as the size is not
    allowed or the key is all zeros. A frame that is under way keeps its settings, whatever is applied meanwhile.

    Parameters:
        video: The format of the pixels.
        max_width: The longest line in pixels, from 32 to 16384. It sets the size of the line buffer.
        repairable: Whether the frames also carry repair data. This takes 8-bit grey, Bayer or 4:2:2 at one pixel
            a clock.

    Ports:
        i (in), o (out): The video, with back-pressure.
        settings (in): The key, the stream ID, the size, and optionally the next frame's number.
        apply (in): High for a clock to take `settings`. They count from the next frame that starts.
        faults (out): A pulse for each kind of malformed input.
        bad_size (out): The size that was last applied is not allowed.
        next_frame (out): The number that the next frame will get.

    It takes and gives one beat a clock, with no gap between frames. The latency is at most six lines and 100
    clocks, and repair data adds under 100 clocks more.
    """

    def __init__(self, video: VideoFormat, *, max_width: int = 3840, repairable: bool = False) -> None:
        require_max_width(max_width)
        self.video = video
        self.max_width = max_width
        super().__init__(
            EmbedderPipeline(video, max_width=max_width, repairable=repairable), embedder_ports(video)
        )


class KeyedVideoVerifier(_KeyedVideoCore):
    """Passes a video stream through unchanged, and reports each block whose keyed mark is wrong.

    It is set up as a `KeyedVideoEmbedder` is, and expects the image IDs that such an embedder would use.

    Parameters:
        video: The format of the pixels.
        max_width: The longest line in pixels, from 32 to 16384.

    Ports:
        i, o, settings, apply, faults, bad_size, next_frame: As for `KeyedVideoEmbedder`.
        report (out): The position of each tampered block, and then the frame's count with `last`. A stalled report
            stalls the video.
        tampered_blocks (out): The latest frame's count.
        seen_id (out): The image ID that the latest frame carried.
        follow (in): If high, a frame in which no block verifies makes the verifier count on from that frame's ID.

    It takes and gives one beat a clock. The video is 2 clocks late, and so leaves before its verdict. A block is
    reported at most about four lines after its last sample came.
    """

    def __init__(self, video: VideoFormat, *, max_width: int = 3840) -> None:
        require_max_width(max_width)
        self.video = video
        self.max_width = max_width
        super().__init__(VerifierPipeline(video, max_width=max_width), verifier_ports(video))
