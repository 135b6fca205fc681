"""What the host tells the camera, laid out as in the link's packets."""

from amaranth.lib import data

from ..video.format import VideoFormat

VIDEO = VideoFormat(colour="ycbcr422")

#: Addresses have their first byte in the low bits.
Route = data.StructLayout({"mac": 48, "address": 32, "source": 32, "port": 16})
#: Clocks from one frame of the pattern to the next, and at least from one packet to the next; RTP ticks a frame.
Pace = data.StructLayout({"frame_clocks": 32, "packet_clocks": 32, "ticks": 32})
#: `frames` is 0 for no end. `repairable` counts only in a camera that was built so.
Start = data.StructLayout(
    {"stream_id": 64, "width": 16, "height": 16, "frames": 32, "from_sensor": 1, "repairable": 1}
)
