"""Makes frames with repair data, damages them, and restores them, for the tests of repair."""

import copy
import functools

import numpy as np
from PIL import Image

from hntt_hw.media.sample import photograph
from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.keyed import image_id
from hntt_hw.model.options import Colour
from hntt_hw.model.repair.damage import FrameUnderRepair
from hntt_hw.model.repair.preparing import Stream, prepare_picture
from hntt_hw.model.repair.restorer import Restorer

KEY, STREAM = bytes(range(16)), 0x0123_4567_89AB_CDEF


@functools.cache
def _photo(width, height):
    return np.array(Image.fromarray(photograph()).resize((width, height)))


def photo(width, height, channels=1):
    """Return the sample photograph at this size, with only its first `channels` channels."""
    return _photo(width, height)[..., :channels].squeeze().copy()


def noise(width, height, *, depth=8, colour=Colour.GREY, subsampling=(0, 0), alpha=False, seed=0):
    """Return a frame of noise that has plenty of pure black and pure white samples."""
    random, white = np.random.default_rng(seed), (1 << depth) - 1

    def plane(across=0, down=0):
        values = random.integers(-white // 16, white * 17 // 16, (-(-height >> down), -(-width >> across)))
        return values.clip(0, white).astype("u1" if depth == 8 else "u2")

    others = [plane(*subsampling) for _ in range({Colour.GREY: 0, Colour.CMYK: 3}.get(colour, 2))]
    return Frame((plane(), *others), depth, colour, plane() if alpha else None, subsampling)


def video_frame(width, height, number, colour=Colour.YCBCR):
    """Return frame `number` of a grey or 4:2:2 video in which the photograph scrolls sideways."""
    planes = np.moveaxis(np.roll(_photo(width, height), 7 * number, axis=1), 2, 0)
    if colour == Colour.GREY:
        return Frame.view(planes[0].copy())
    return Frame.of_planes([planes[0].copy(), *(plane[:, ::2].copy() for plane in planes[1:])])


def as_picture(frame, number=0, stream_id=STREAM, key=KEY):
    """Return a copy of a frame that is marked as software marks it, with its own repair data."""
    frame = copy.deepcopy(frame)
    prepare_picture(frame, key, image_id(stream_id, number))
    keyed.embed(frame, key, image_id(stream_id, number))
    return frame


def as_stream(frames, first=0, stream_id=STREAM, key=KEY):
    """Return copies of these frames, marked with repair data as a core marks one run."""
    run, frames = Stream(), copy.deepcopy(frames)
    for number, frame in enumerate(frames, first):
        run.prepare(frame, key, image_id(stream_id, number))
        keyed.embed(frame, key, image_id(stream_id, number))
    return frames


def painted(frame, x, y, width, height, value=77):
    """Return a copy of a frame with a rectangle of one value painted on every colour plane."""
    frame = copy.deepcopy(frame)
    for number, plane in enumerate(frame.planes):
        across, down = frame.subsampling if number else (0, 0)
        plane[y >> down : -(-(y + height) >> down), x >> across : -(-(x + width) >> across)] = value
    return frame


def without_packets(frame, packets):
    """Return a copy of a 4:2:2 frame as if these packets were lost. Each leaves half a line of zeros."""
    frame = copy.deepcopy(frame)
    for plane in frame.planes:
        plane.reshape(2 * len(plane), -1)[packets] = 0
    return frame


def restore(frames, **options):
    """Pass frames through a `Restorer`, and return the final `FrameUnderRepair` of each."""
    restorer, settled = Restorer(**options), []
    for frame in frames:
        settled += restorer.add(FrameUnderRepair.of(frame, KEY, keyed.verify(frame, KEY)))
    return [*settled, *restorer.finish()]


def same(one, other):
    """Return whether two frames have the same samples, including their alpha."""
    arrays = zip((*one.planes, one.alpha), (*other.planes, other.alpha), strict=True)
    return all(np.array_equal(*pair) for pair in arrays)


def assert_nothing_wrong_verifies(damage, marked):
    """Check that every block which still differs from `marked` after a repair fails, in every plane.

    If the frame has repair data, also check that the blocks reported as failing are exactly those that fail.
    """
    result = damage.restored()
    failed = keyed.check_planes(result, KEY, damage.image_id)
    for number, (plane, true, fails) in enumerate(zip(result.planes, marked.planes, failed, strict=True)):
        differs = plane != true
        if not number and marked.alpha is not None:
            differs |= (marked.white if result.alpha is None else result.alpha) != marked.alpha
        rows, columns = np.nonzero(differs)
        assert fails[
            np.minimum(rows // 4, len(fails) - 1), np.minimum(columns // 4, fails.shape[1] - 1)
        ].all()
    if damage.has_repair_data:
        assert np.array_equal(damage.failing_blocks(), keyed.check(result, KEY, damage.image_id))
