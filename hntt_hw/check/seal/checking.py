"""Verifies a file by its seal, without the key."""

import mmap
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...media import sidecar
from ...media.inventory import Item
from ...media.readers import kind_of_file, reading
from ...media.source import Source, open_source
from ...model.verdict import FrameId
from ...support.errors import InputError
from ...support.outputs import STANDARD
from ..file_verdict import FileVerdict
from ..rule import Rule
from ..tally import Tally
from ..wording import about_warnings
from . import credentials
from .credentials import Roots, Seal
from .signature import fault_of_signature, is_valid_apart_from_trust, printable, sentence_about_stamp

#: What our assertion holds, apart from `mark_verified`.
_FACTS = {"stream_id": str, "first_frame": int, "last_frame": int, "frames": int, "blocks": int, "depth": int}


def format_of(source: Source) -> str | None:
    """Return the format of a file, or None if a seal cannot be put inside files of that format."""
    kind = kind_of_file(source)
    if kind == "video" and source.head[4:8] == b"ftyp":
        return "mov" if source.head[8:12] == b"qt  " else "mp4"
    return {"png": "png", "tiff": "tif", "webp": "webp", "dng": "dng"}.get(kind or "")


def _vouches(facts: Any) -> bool:
    """Return whether the data of a seal's assertion is well formed and says that the mark verified."""
    if not isinstance(facts, dict) or facts.get("mark_verified") is not True:
        return False
    return all(type(facts.get(name)) is kind for name, kind in _FACTS.items())


def _about_seal(seal: Seal, holder: bytes | mmap.mmap, roots: Roots, *, needs_trust: bool) -> str:
    """Say what is wrong with a seal itself, or return an empty string."""
    is_excused = not needs_trust and is_valid_apart_from_trust(seal)
    if not is_excused and (reason := fault_of_signature(seal, holder, roots)):
        return reason
    if not _vouches(seal.facts):
        return "its Content Credentials do not say that its mark verified"
    if seal.claim_version < 2:
        # The library believes any time stamp on such a claim, so an expired certificate could be passed off.
        return "its Content Credentials are a claim of C2PA's version 1, which `seal` never writes"
    return ""


@dataclass(frozen=True)
class Finding:
    """The result of checking a file against one seal.

    Attributes:
        seal: The seal if it makes the file authentic, and otherwise None.
        items: What an authentic file holds besides its frames.
        reason: Why the file is not authentic.
    """

    seal: Seal | None = None
    items: list[Item] = field(default_factory=list)
    reason: str = ""


def read_seal(source: Source, roots: Roots, manifest: bytes | None = None) -> Seal | str:
    """Return the seal in a sidecar's `manifest`, or else the one inside the file, or say why there is none."""
    format = format_of(source) if manifest is None else credentials.ANY_FORMAT
    return credentials.read(source.file, format, roots, manifest) if format else "it has no seal"


def judge(
    source: Source, roots: Roots, manifest: bytes | None = None, *, needs_trust: bool = True
) -> Finding:
    """Check a file against the seal in a sidecar's `manifest`, or else against the seal inside the file.

    C2PA's hash leaves some bytes out, so the file is also decoded, to count its frames and list its other
    contents. The seal takes the place of the key, and supplies the frame numbers. Without `needs_trust`, a
    seal passes even if no root vouches for its signer.
    """
    seal = read_seal(source, roots, manifest)
    if isinstance(seal, str):
        return Finding(reason=printable(seal))
    if reason := _about_seal(seal, manifest or source.data, roots, needs_trust=needs_trust):
        return Finding(reason=reason)
    first, last, count = (seal.facts[name] for name in ("first_frame", "last_frame", "frames"))
    rule = Rule(first_frame=first)
    source.rewind()
    try:
        with reading(source) as reader:
            for place, _ in enumerate(reader.frames()):
                rule.add(
                    verified=place < count, found=FrameId(0, last if place == count - 1 else first + place)
                )
    except InputError as error:
        return Finding(reason=str(error))

    reason = (
        f"its seal is for {count} frames numbered from {first} to {last}, so some are missing or misplaced"
    )
    if rule.frames != count:
        rule.disqualify()
        reason = f"it has {rule.frames} frames, and its seal is for {count}"
    if extras := [item.what for item in reader.items if item.disqualifies]:
        rule.disqualify()
        reason = f"it also has {'; '.join(extras)}"
    return Finding(seal, list(reader.items)) if rule.authentic else Finding(reason=reason)


def _find(path: Path, source: Source, roots: Roots) -> Finding:
    """Check the seal inside a file, and then the one beside it. Either is enough, as their signers may differ."""
    inside = judge(source, roots)
    if inside.seal:
        return inside
    if path is not STANDARD and (beside := sidecar.beside(path)).is_file():
        return judge(source, roots, sidecar.read(beside))
    if format_of(source):
        return inside
    with reading(source):  # this raises InputError if the file is not a picture at all
        return Finding(
            reason=f"it has no seal, which for this format would lie beside it as NAME{sidecar.SUFFIX}"
        )


def check(path: Path, name: str, roots: Roots, *, hashed: bool = False) -> tuple[FileVerdict, Tally]:
    """Verify a file by its seal, and return the verdict and a tally. With `hashed`, the tally has the SHA-256."""
    tally = Tally(keyed=True, first_frame=0)
    with open_source(path) as source:
        if hashed:
            tally.digests[source.name] = source.sha256()
        found = _find(path, source, roots)
    blank = tally.verdict(name)
    seal = found.seal
    if seal is None:
        return replace(blank, message=f"NOT AUTHENTIC: {found.reason}"), tally
    facts = seal.facts
    frames = f" in frames {facts['first_frame']} to {facts['last_frame']}" if facts["frames"] > 1 else ""
    verdict = replace(
        blank,
        authentic=True,
        mark_found=True,
        **{name: facts[name] for name in ("stream_id", "frames", "blocks", "depth")},
        seal={
            "signer": seal.signer,
            "first_frame": facts["first_frame"],
            "last_frame": facts["last_frame"],
            "time": seal.trusted_time.isoformat() if seal.trusted_time else None,
        },
        message=f"authentic: unchanged since {printable(seal.signer)} sealed it, "
        f"and vouched that its mark verified{frames}{sentence_about_stamp(seal)}{about_warnings(found.items)}",
    )
    return verdict, tally
