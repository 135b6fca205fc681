"""Reading video files, one frame at a time, through PyAV."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import av

from ..errors import InputError
from ..model.frame import Frame
from ..progress import progress
from .page import check_size
from .pixel_formats import planes_of, storable
from .truncation import refuse_truncated, truncated


class Source:
    """An open video file with exactly one stream of moving pictures."""

    def __init__(self, path: Path, container: Any) -> None:
        self.path, self.container = path, container
        cover = av.stream.Disposition.attached_pic
        streams = [stream for stream in container.streams.video if not stream.disposition & cover]
        # FFmpeg will show any text file as a video of a terminal.
        if not streams or container.format.name == "tty" or streams[0].codec_context is None:
            raise InputError(f"{path} is not an image or a video that can be decoded")
        if len(streams) > 1:
            raise InputError(
                f"{path} has {len(streams)} video streams, which cannot all be handled; split it"
            )
        self.video = streams[0]
        self.video.thread_type = "SLICE"  # frame threads would swallow decoding errors
        check_size(path, self.video.width * self.video.height)

    def _frames_expected(self) -> int | None:
        if not self.video.frames and self.container.duration and self.video.average_rate:
            return round(self.container.duration * self.video.average_rate / av.time_base)
        return self.video.frames or None

    def items(self) -> Iterator[Any]:
        """The decoded pictures, and the other streams' packets, in file order."""
        last_byte = pictures = 0
        with progress(self.path.name, self._frames_expected(), "frame") as bar:
            for packet in self.container.demux():
                last_byte = max(last_byte, (packet.pos or 0) + packet.size)
                if packet.stream.index != self.video.index:
                    yield packet
                    continue
                try:
                    decoded = packet.decode()
                except av.error.InvalidDataError:
                    if pictures:
                        raise
                    continue  # a broadcast capture may begin before its first key frame
                for picture in decoded:
                    if picture.is_corrupt:
                        raise InputError(f"{self.path} is truncated or damaged at frame {pictures}")
                    yield picture
                    pictures += 1
                    bar.update()
        if not pictures:
            raise InputError(f"{self.path} has no frame that can be decoded")
        if self.container.format.name == "yuv4mpegpipe" and last_byte != self.path.stat().st_size:
            raise truncated(self.path)


@contextlib.contextmanager
def open_video(path: Path) -> Iterator[Source]:
    # The prefix keeps a name from being read as an address, and the list keeps playlists off the network.
    options = {"protocol_whitelist": "file"}
    refuse_truncated(path)
    try:
        with av.open(
            f"file:{path.absolute()}", container_options=options, metadata_errors="replace"
        ) as container:
            yield Source(path, container)
    except av.FFmpegError as error:
        raise InputError(f"cannot decode {path} as an image or a video: {error.strerror}") from error


def read_video(path: Path) -> Iterator[Frame]:
    """The frames of a video file."""
    with open_video(path) as source:
        for item in source.items():
            if isinstance(item, av.VideoFrame):
                yield planes_of(storable(item))
