"""Feeds damaged files to every parser, under a cap on time and memory. Only a result or an `InputError` may come out.

For a long run: `python -m tests.media.fuzz FOLDER CASES [SEED]`. A failing input stays in FOLDER.
"""

import contextlib
import faulthandler
import random
import resource
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pillow_heif
import tifffile
from PIL import Image, PngImagePlugin

import hntt_hw
from hntt_hw.media.rtp import sdp
from tests.helpers import dngs

KEY = bytes(16)
SECONDS, MEMORY = 60, 6 << 30
VIDEOS = {
    "mkv": "-c:v ffv1 -c:a flac -vf setsar=4/3",
    "mp4": "-c:v libx264 -c:a aac",
    "mov": "-c:v ffv1 -c:a pcm_s16le -movflags frag_keyframe",
    "nut": "-c:v ffv1",
    "ts": "-c:v mpeg2video",
    "avi": "-c:v ffvhuff -c:a adpcm_ms",
    "y4m": "-an",
    "dpx": "-an -frames:v 1 -pix_fmt gbrp10le",
}


def seeds(folder):
    """One sound file or more for each parser."""
    pixels = np.random.default_rng(0).integers(4, size=(3, 32, 40, 3), dtype="u1") * 80
    first, *others = map(Image.fromarray, pixels)
    (exif := Image.Exif()).update({274: 6, 282: 72, 283: 96, 34665: {36867: "2020:01:01 00:00:00"}})
    (text := PngImagePlugin.PngInfo()).add_text("XML:com.adobe.xmp", "<x/>", zip=True)
    several = {"save_all": True, "append_images": others}
    for name in "bmp", "ppm", "jp2", "j2k", "qoi", "tga":
        first.save(folder / f"seed.{name}")
    for name in "png", "jpg", "webp", "tif", "avif":
        first.save(folder / f"seed.{name}", exif=exif.tobytes(), pnginfo=text, dpi=(72, 72))
    for name in "png", "gif", "webp", "tif", "mpo":
        first.save(folder / f"seed-several.{name}", **several)
    pillow_heif.from_pillow(first).save(folder / "seed.heic", thumbnails=[16])
    (folder / "seed.pgm").write_text("P2 32 32 # a comment\n1023\n" + "512 " * 1024)
    tifffile.imwrite(folder / "seed-stack.tif", pixels[..., 0], imagej=True, truncate=True)
    tifffile.imwrite(folder / "seed-shaped.tif", pixels, truncate=True)
    tifffile.imwrite(folder / "seed-zstd.tif", pixels, compression="zstd", tile=(16, 16), bigtiff=True)
    with tifffile.TiffWriter(folder / "seed-pyramid.tif") as file:
        file.write(pixels[..., 0], subifds=1, photometric="rgb", planarconfig="separate", tile=(16, 16))
        file.write(pixels[0, ::2, ::2], subfiletype=1)
    sensor = {
        dngs.ACTIVE_AREA: dngs.longs(2, 2, 32, 40),
        dngs.OPCODES_2: dngs.opcode_list(dngs.gain_map([1] * 4)),
    }
    dngs.write_dng(folder / "seed.dng", pixels[0, ..., 0].astype("u2"), 10, tags=sensor, rowsperstrip=16)
    dngs.write_dng(
        folder / "seed-jpeg.dng", pixels[0, ..., 0], 8, preview=pixels[1, :8], lossless=2, tile=(32, 32)
    )
    for name, options in VIDEOS.items():
        sources = "-f lavfi -i testsrc=size=48x32:d=0.12 -f lavfi -i sine=d=0.1:r=16000 -pix_fmt yuv420p"
        command = ["ffmpeg", "-v", "error", "-y", *sources.split(), *options.split(), "-bitexact"]
        subprocess.run([*command, folder / f"seed.{name}"], check=True)
    (folder / "seed.sdp").write_text(str(sdp.Session(address="127.0.0.1", port=5004, width=64, height=48)))
    (folder / "seed.key").write_text(f"# a key\n{KEY.hex()}\n")
    return sorted(folder.glob("seed*"))


def mutated(data, draw):
    """Most changes go near the ends, where the headers are."""
    data = bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 4, 16])):
        near = min(len(data), draw.choice([64, 400, 1500, len(data)]))
        at = draw.choice([1, 1, -1]) * draw.randrange(near + 1) % (len(data) + 1)
        size, kind = draw.choice([1, 2, 4, 8]), draw.randrange(10)
        if kind < 3:
            data[at : at + 1] = draw.randbytes(1)
        elif kind < 7:
            number = draw.choice([0, 1, 2, 8, at, len(data), -1, 1 << 8 * size - 1, (1 << 8 * size - 1) - 1])
            data[at : at + size] = (number % (1 << 8 * size)).to_bytes(size, draw.choice(["big", "little"]))
        elif kind == 7:
            data[at:at] = data[at : at + draw.randrange(1, 64)] * draw.choice([1, 2, 200])
        elif kind == 8:
            del data[at : at + draw.choice([size, len(data)])]
        else:
            data[at : at + 2] = struct.pack("<H", draw.randrange(20))  # a TIFF type, or a small count
    return bytes(data)


def jobs(path):
    if path.suffix == ".sdp":
        return [lambda: sdp.read(path)]
    if path.suffix == ".key":
        return [lambda: hntt_hw.read_key(path)]
    formats = {".dng": "dng", **{f".{name}": "mkv" for name in VIDEOS}}
    output = path.with_name(f"out.{formats.get(path.suffix, 'tif')}")
    # Under a key, `verify` would spend seconds in its search for a crop.
    return [
        lambda: hntt_hw.verify_file(path, original=path),
        lambda: hntt_hw.embed_file(path, output, KEY, force=True),
    ]


def main(folder, cases, seed="0"):
    (folder := Path(folder)).mkdir(parents=True, exist_ok=True)
    sound, failures = seeds(folder), 0
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    for number in range(int(cases)):
        source = sound[number % len(sound)]
        path = folder / f"case-{number}{source.suffix}"
        path.write_bytes(mutated(source.read_bytes(), random.Random(f"{seed} {number}")))
        faulthandler.dump_traceback_later(SECONDS, exit=True)
        try:
            for job in jobs(path):
                with contextlib.suppress(hntt_hw.InputError):
                    job()
            path.unlink()
        except Exception as error:
            failures += 1
            print(f"{path.name}, from {source.name}: {error!r}", flush=True)
    print(f"{cases} cases from {len(sound)} files, {failures} failures")
    return failures > 0


if __name__ == "__main__":
    faulthandler.enable()
    sys.exit(main(*sys.argv[1:]))
