"""Every system gives the very results that x86-64 Linux gave, which are in results.json.

If a result is meant to change, run this file as a module on x86-64 Linux to write that file again.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import hntt_hw
from hntt_hw.media.readers import open_media

STORED = Path(__file__).parents[1] / "compat"
EXPECTED = Path(__file__).with_name("results.json")
KEY = hntt_hw.read_key(STORED / "v1.key")
FILES = sorted(path.name for path in STORED.glob("[rv]*-*") if path.suffix not in (".pem", ".raw"))
#: The depth and the channels of each picture that is marked.
PICTURES = [f"{depth} bits × {channels}" for depth in (8, 10, 12, 14, 16) for channels in (1, 3, 4)]
PACKINGS = ["Y10P", "Y12P", "Y14P", "Mono10p", "Mono12Packed", "v210"]


def digest(*arrays):
    return hashlib.sha256(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays)).hexdigest()[
        :16
    ]


def noise(count, kind):
    """Return noise that does not depend on NumPy's generators."""
    return np.frombuffer(hashlib.shake_128(b"noise").digest(count * np.dtype(kind).itemsize), kind)


def of_a_file(name):
    """Return a digest of the samples, and one of all the fields of the verdict."""
    with open_media(STORED / name) as reader:
        samples = digest(*(plane for frame in reader.frames() for plane in frame.planes))
    verdict = hntt_hw.verify_file(STORED / name, KEY).as_dict() | {"file": name, "message": ""}
    return [samples, verdict["authentic"], digest(json.dumps(verdict).encode())]


def of_marking(name):
    """Return digests of a ragged picture as it is marked, of the changes that are found, and of its repair."""
    depth, channels = int(name.split()[0]), int(name.split()[-1])
    picture = (noise(133 * 267 * channels, "u1" if depth == 8 else "<u2") >> -depth % 8).reshape(
        133, 267, channels
    )
    marked = hntt_hw.embed_keyed(picture, KEY, stream_id=1, frame=2, depth=depth, repairable=True)
    (forged := marked.copy())[20:50, 30:70, 0] //= 2
    repaired = hntt_hw.repair_keyed(forged, KEY, depth=depth)
    return [
        digest(marked),
        digest(repaired.repaired),
        digest(repaired.image),
        digest(hntt_hw.embed(picture, depth=depth)),
    ]


def of_unpacking(name):
    raw = hntt_hw.RawFormat(name, 267, 5)
    return digest(*raw.unpack(noise(raw.frame_bytes, "u1")).planes)


CASES = (
    dict.fromkeys(FILES, of_a_file)
    | dict.fromkeys(PICTURES, of_marking)
    | dict.fromkeys(PACKINGS, of_unpacking)
)


@pytest.mark.parametrize("name", CASES)
def test_the_result_is_that_of_x86_64_linux(name):
    assert CASES[name](name) == json.loads(EXPECTED.read_text())[name]


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(result(name))}" for name, result in CASES.items()]
    EXPECTED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
