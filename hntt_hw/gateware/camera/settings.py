"""These layouts hold the settings that the host sends to the camera, in the same order as the link's packets."""

from amaranth.lib import data

from ..video.format import VideoFormat

VIDEO = VideoFormat(colour="ycbcr422")

#: Where the packets go, and their source IP address. Each address has its first byte in the low bits.
Route = data.StructLayout({"mac": 48, "address": 32, "source": 32, "port": 16})
#: The stream's timing. `frame_clocks` is the period of the test pattern, `packet_clocks` is the least time from
#: one packet to the next, and `ticks` is how far the RTP timestamp advances with each frame.
Pace = data.StructLayout({"frame_clocks": 32, "packet_clocks": 32, "ticks": 32})
#: What to stream. If `frames` is 0, the stream has no end. `repairable` has an effect only in a camera that was
#: built with repair data.
Start = data.StructLayout(
    {"stream_id": 64, "width": 16, "height": 16, "frames": 32, "from_sensor": 1, "repairable": 1}
)
