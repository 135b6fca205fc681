"""This module lists the cores that can be exported, and the options that each takes."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from amaranth.lib import wiring

from ...gateware import (
    AxiDvp,
    AxiVideo,
    DvpInput,
    Extractor,
    KeyedVerifier,
    KeyedVideoEmbedder,
    KeyedVideoVerifier,
    Transform,
    VideoEmbedder,
    VideoFormat,
)
from ...gateware.recipe import Recipe
from ...model.options import CORES, DEFAULT_PATTERN, PIPELINES, TARGETS
from ...support.errors import InputError, require_choice
from ..tools.readable.names import is_identifier

_VIDEO = ("depth", "colour", "pixels_per_clock")
_ALWAYS = ("pipeline", "target", "name")
_LONGEST_NAME = 200
_TAKES = {
    ("embedder", False): ("arch", "split", "watermark", "overflow", "depth", "lanes"),
    ("embedder", True): ("keyed", "depth", "interval"),
    ("transform", False): ("lanes",),
    ("extractor", False): ("depth", "lanes"),
    ("verifier", True): ("keyed", "depth", "interval"),
    ("video-embedder", False): ("watermark", "overflow", *_VIDEO),
    ("video-embedder", True): ("keyed", *_VIDEO, "max_width", "repairable"),
    ("video-verifier", True): ("keyed", *_VIDEO, "max_width"),
    ("dvp-input", False): ("depth", "colour", "max_width"),
}


@dataclass(frozen=True, kw_only=True)
class Choice(Recipe):
    """Names a core to export, with all its options, and refuses options that do not apply to that core.

    The attributes match the flags of `hntt-hw export`. A verifier is always keyed, whatever `keyed` says.
    """

    core: str
    colour: str = "grey"
    pixels_per_clock: int = 1
    max_width: int = 3840
    repairable: bool = False
    name: str | None = None
    target: str = "generic"

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "Choice":
        """Make a `Choice` from those entries of `values` that name an option, and ignore the others."""
        return cls(**{field.name: values[field.name] for field in fields(cls) if field.name in values})

    def __post_init__(self) -> None:
        require_choice("the pipeline", self.pipeline, PIPELINES)
        require_choice("the target", self.target, TARGETS)
        if self.name is not None and not (is_identifier(self.name) and len(self.name) <= _LONGEST_NAME):
            raise InputError(
                f"--name {self.name[:80]!r} is not a Verilog identifier; "
                f"use up to {_LONGEST_NAME} letters, digits and _, start with no digit, and avoid keywords"
            )
        require_choice("the core", self.core, CORES)
        if self.repairable and not (self.core == "video-embedder" and self.keyed):
            raise InputError(
                "--repairable is for `video-embedder --keyed`; every verifier accepts its video as it is"
            )
        for field in fields(self):
            # The video cores are folded by nature, so asking for that is no mistake.
            harmless = field.name == "arch" and self.is_video and not self.is_keyed
            if (
                field.name not in ("core", *self._options, *_ALWAYS)
                and getattr(self, field.name) != field.default
                and not harmless
            ):
                kind = f"keyed {self.core}" if self.is_keyed else self.core
                raise InputError(
                    f"--{field.name.replace('_', '-')} does not apply to the {kind}; leave it out"
                )

    @property
    def is_keyed(self) -> bool:
        """Whether the core uses the keyed scheme."""
        return self.core.endswith("verifier") or (self.keyed and self.core.endswith("embedder"))

    @property
    def is_video(self) -> bool:
        """Whether the core marks or verifies a video stream."""
        return self.core.startswith("video")

    @property
    def _options(self) -> tuple[str, ...]:
        return _TAKES[self.core, self.is_keyed]

    @property
    def module(self) -> str:
        """The name of the Verilog module."""
        return self.name or "hntt_" + self.core.replace("-", "_")

    def command(self) -> str:
        """Return the command that exports this core. It is rebuilt from checked values, so it has no free text."""
        words = ["hntt-hw", "export", self.core]
        for name in self._options:
            value = self.is_keyed if name == "keyed" else getattr(self, name)
            if value is not None and value is not False:
                words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
        for name in _ALWAYS:
            if getattr(self, name) != getattr(Choice, name):
                words += [f"--{name}", getattr(self, name)]
        return " ".join(words)

    @property
    def video(self) -> VideoFormat:
        """The format of a video core's pixels."""
        return VideoFormat(colour=self.colour, depth=self.depth, pixels_per_clock=self.pixels_per_clock)

    def component(self) -> wiring.Component:
        """Return a new instance of the core, with the ports that it is exported with."""
        if self.is_video:
            video = self.video
            if not self.is_keyed:
                watermark = DEFAULT_PATTERN if self.watermark is None else self.watermark
                fixed = VideoEmbedder(
                    video, watermark=watermark, overflow=self.overflow, pipeline=self.pipeline
                )
                return AxiVideo(fixed, clock_ports=True)
            if self.core == "video-verifier":
                return AxiVideo(KeyedVideoVerifier(video, max_width=self.max_width), clock_ports=True)
            keyed = KeyedVideoEmbedder(video, max_width=self.max_width, repairable=self.repairable)
            return AxiVideo(keyed, clock_ports=True)
        if self.core == "dvp-input":
            return AxiDvp(DvpInput(self.video, max_width=self.max_width), clock_ports=True)
        if self.core == "transform":
            return Transform(lanes=self.lanes, pipeline=self.pipeline)
        if self.core == "extractor":
            return Extractor(depth=self.depth, lanes=self.lanes, pipeline=self.pipeline)
        if self.core == "verifier":
            return KeyedVerifier(depth=self.depth, interval=self.interval)
        return self.embedder()
