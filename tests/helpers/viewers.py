"""Opens files in other people's programs, as Debian packages them, to see what those programs show.

Each viewer takes the `tool` fixture and file names. For each file it gives some facts, such as the size, and
an array of samples.
"""

import json
import re
import struct
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image

from tests.helpers import skips

IMAGEJ, SYSTEM_PYTHON = Path("/usr/share/java/ij.jar"), "/usr/bin/python3"


def imagej(tool, *names):
    """Yield what ImageJ shows for each file. ImageJ starts slowly, so one run reads all the files."""
    if not IMAGEJ.exists():
        skips.for_want_of("ImageJ")
    source = Path(__file__).with_name("Planes.java")
    tool("java", "-Djava.awt.headless=true", "-cp", IMAGEJ, source, *(Path(name).resolve() for name in names))
    for name in names:
        numbers = np.fromfile(f"{name}.ij", ">u4")
        facts, samples = numbers[:7].tolist(), numbers[7:]
        yield facts, samples.view("u1") if facts[5:6] == [24] else samples


def one_at_a_time(show):
    """Turn a function that views one file into a viewer that takes any number of files."""

    def all_of(tool, *names):
        return [show(tool, name) for name in names]

    all_of.__name__ = show.__name__
    return all_of


@one_at_a_time
def gdal(tool, name):
    """Return the size, bands and geographic transform that GDAL finds, and the samples of all pages."""
    info = json.loads(tool("gdalinfo", "-json", name))
    pages = [value for key, value in info["metadata"].get("SUBDATASETS", {}).items() if key.endswith("NAME")]
    samples = []
    for page in pages or [name]:
        tool("gdal_translate", *"-q -of ENVI -ot UInt16 -co INTERLEAVE=BIP".split(), page, "gdal.raw")
        samples.append(np.fromfile("gdal.raw", "<u2"))
    bands = [(band["type"], band["colorInterpretation"]) for band in info["bands"]]
    return (info["size"], bands, info.get("geoTransform")), np.concatenate(samples)


@one_at_a_time
def imagemagick(tool, name):
    """Return the size and depth that ImageMagick finds, and the upright picture as 8-bit RGBA."""
    facts = tool("identify", "-format", "%w %h %z\n", name)
    return facts, np.frombuffer(
        tool("convert", name, *"-auto-orient -depth 8 rgba:-".split(), text=False), "u1"
    )


@one_at_a_time
def tifffile(tool, name):
    """Return the shape and the samples that the system's own tifffile reads."""
    if subprocess.run(f"{SYSTEM_PYTHON} -c 'import tifffile'", shell=True, capture_output=True).returncode:
        skips.for_want_of("tifffile")
    script = "import sys, numpy, tifffile; numpy.save('tifffile.npy', tifffile.imread(sys.argv[1]))"
    tool(SYSTEM_PYTHON, "-c", script, name)
    samples = np.load("tifffile.npy")
    return samples.shape, samples


@one_at_a_time
def ffmpeg(tool, name):
    """Return FFmpeg's description of each stream, and the frames as 8-bit RGB."""
    entries = "stream=codec_type,sample_rate,channels,sample_aspect_ratio:stream_side_data=rotation"
    streams = json.loads(tool("ffprobe", "-v", "error", "-show_entries", entries, "-of", "json", name))[
        "streams"
    ]
    facts = [{"sample_aspect_ratio": "1:1"} | stream for stream in streams]
    how = "-an -fps_mode passthrough -pix_fmt rgb24 -f rawvideo -".split()
    return facts, np.frombuffer(tool("ffmpeg", "-v", "error", "-i", name, *how, text=False), "u1")


@one_at_a_time
def mpv(tool, name):
    """Return the display size and audio sample rate that mpv reports, and the frames that it shows."""
    how = "--no-config --ao=null --ao-null-untimed --untimed --vo=image --vo-image-format=png --framedrop=no"
    facts = "--term-playing-msg=shown ${dwidth}x${dheight} ${audio-params/samplerate}"
    said = tool(
        "mpv", *how.split(), "--vo-image-high-bit-depth=no", f"--vo-image-outdir=mpv-{name}", facts, name
    )
    frames = [np.array(Image.open(path).convert("RGB")) for path in sorted(Path(f"mpv-{name}").iterdir())]
    return re.search("shown .*", said)[0], np.array(frames)


@one_at_a_time
def gstreamer(tool, name):
    """Return the size and pixel aspect ratio that GStreamer's player finds, and the frames as RGB.

    Chroma is not interpolated here, because GStreamer ignores Matroska's chroma location.

    This uses `playbin` because a bare `decodebin` whose sound goes nowhere sometimes hangs, even on FFmpeg's
    files. The player's `-v` option may leave out the caps, which describe the format. So the caps are stored
    with the pictures, in GStreamer's data protocol.
    """
    to_rgb = "videoconvert dither=none chroma-mode=none ! video/x-raw,format=RGB"
    sinks = f"video-sink={to_rgb} ! gdppay ! filesink location=gstreamer.gdp", "audio-sink=fakesink"
    source = f"uri={Path(name).resolve().as_uri()}", "flags=video+audio+native-video"
    tool("gst-launch-1.0", "playbin", *source, *sinks)
    packets = defaultdict(list)
    with open("gstreamer.gdp", "rb") as file:
        while header := file.read(62):
            kind, length = struct.unpack_from(">HI", header, 4)
            packets[kind].append(file.read(length))
    pictures, caps = b"".join(packets[1]), packets[2][-1].decode()
    facts = [
        re.search(rf"{field}=\S+?\)([\d/]+)", caps)[1] for field in ("width", "height", "pixel-aspect-ratio")
    ]
    return facts, np.frombuffer(pictures, "u1")
