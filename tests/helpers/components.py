"""Makes each public component with suitable arguments."""

from hntt_hw import gateware
from hntt_hw.gateware import VideoFormat

GREY = VideoFormat()


def make(name):
    """Return a small instance of the public gateware component that has this name."""
    if name.startswith("KeyedVideo"):
        return getattr(gateware, name)(GREY, max_width=32)
    if name in ("KeyedEmbedder", "KeyedVerifier"):
        return getattr(gateware, name)(interval=16)
    inner = {"AxiVideo": "VideoEmbedder", "AxiDvp": "DvpInput", "Registers": "KeyedVideoEmbedder"}
    if name in inner:
        return getattr(gateware, name)(make(inner[name]))
    return getattr(gateware, name)(*[GREY] if name in ("VideoEmbedder", "DvpInput") else [])
