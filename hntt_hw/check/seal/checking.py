"""The verdict on a sealed file, without the key."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...media import sidecar
from ...media.inventory import Item
from ...media.readers import reading
from ...media.readers.kinds import kind_of
from ...media.source import Source, open_source
from ...support.errors import InputError
from ...support.outputs import STANDARD
from ..file_verdict import FileVerdict
from ..rule import Rule
from ..tally import Tally, about_warnings
from . import credentials
from .credentials import Seal

#: What our assertion holds, apart from `mark_verified`.
_FACTS = {"stream_id": str, "first_frame": int, "last_frame": int, "frames": int, "blocks": int, "depth": int}


def format_of(source: Source) -> str | None:
    """The format of a file, if it is one that is sealed here."""
    kind = kind_of(source.head)
    if kind == "video" and source.head[4:8] == b"ftyp":
        return "mov" if source.head[8:12] == b"qt  " else "mp4"
    return {"png": "png", "tiff": "tif", "webp": "webp"}.get(kind or "")


def _vouches(facts: Any) -> bool:
    if not isinstance(facts, dict) or facts.get("mark_verified") is not True:
        return False
    return all(type(facts.get(name)) is kind for name, kind in _FACTS.items())


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text[:200])


def _about_signature(seal: Seal, *, needs_trust: bool) -> str:
    """What is wrong with a seal itself, or nothing."""
    failures = sorted(set(seal.failures) - {"signingCredential.untrusted"})
    if any(code.startswith("assertion.") and "Hash" in code for code in failures):
        return "it has changed since it was sealed"
    if failures:
        return f"its seal is not valid ({', '.join(failures)})"
    if needs_trust and not seal.is_trusted:
        return f"its signer is not trusted: no given root vouches for the name {_printable(seal.signer)!r}"
    if not _vouches(seal.facts):
        return "its Content Credentials do not say that its mark verified"
    return ""


@dataclass(frozen=True)
class Finding:
    """A `seal` that makes its file authentic, with the file's other `items`; or else the `reason` why not."""

    seal: Seal | None = None
    items: list[Item] = field(default_factory=list)
    reason: str = ""


def judge(seal: Seal | str, source: Source, *, needs_trust: bool = True) -> Finding:
    """C2PA leaves some bytes out, so the file is read too. The seal stands in for the key, and numbers the frames."""
    if isinstance(seal, str):
        return Finding(reason=_printable(seal))
    if reason := _about_signature(seal, needs_trust=needs_trust):
        return Finding(reason=reason)
    first, last, count = (seal.facts[name] for name in ("first_frame", "last_frame", "frames"))
    rule = Rule(first_frame=first)
    source.rewind()
    try:
        with reading(source) as reader:
            for place, _ in enumerate(reader.frames()):
                rule.add(verified=place < count, found=(0, last if place == count - 1 else first + place))
    except InputError as error:
        return Finding(reason=str(error))

    reason = (
        f"its seal is for {count} frames numbered from {first} to {last}, so some are missing or misplaced"
    )
    if rule.frames != count:
        rule.object()
        reason = f"it has {rule.frames} frames, and its seal is for {count}"
    if extras := [item.what for item in reader.items if item.spoils]:
        rule.object()
        reason = f"it also has {'; '.join(extras)}"
    return Finding(seal, list(reader.items)) if rule.authentic else Finding(reason=reason)


def seal_inside(source: Source, roots: str | None) -> Seal | str:
    """The seal in a file, or in words why there is none."""
    format = format_of(source)
    return credentials.read(source.file, format, roots) if format else "it has no seal"


def _find(path: Path, source: Source, roots: str) -> Finding:
    """A file may have both kinds of seal, from two signers. Either will do."""
    inside = judge(seal_inside(source, roots), source)
    if inside.seal:
        return inside
    if path is not STANDARD and (beside := sidecar.beside(path)).is_file():
        return judge(
            credentials.read(source.file, credentials.ANY_FORMAT, roots, sidecar.read(beside)), source
        )
    if format_of(source):
        return inside
    with reading(source):  # what is no picture at all is an error
        return Finding(
            reason=f"it has no seal, which for this format would lie beside it as NAME{sidecar.SUFFIX}"
        )


def check(path: Path, name: str, roots: str, *, hashed: bool = False) -> tuple[FileVerdict, Tally]:
    """The verdict, and a tally that holds the file's SHA-256 if that is wanted."""
    tally = Tally(keyed=True, first_frame=0)
    with open_source(path) as source:
        if hashed:
            tally.digests[source.name] = source.sha256()
        found = _find(path, source, roots)
    blank, seal = tally.verdict(name), found.seal
    if seal is None:
        return replace(blank, message=f"NOT AUTHENTIC: {found.reason}"), tally
    facts = seal.facts
    frames = f" in frames {facts['first_frame']} to {facts['last_frame']}" if facts["frames"] > 1 else ""
    verdict = replace(
        blank,
        authentic=True,
        mark_found=True,
        **{name: facts[name] for name in ("stream_id", "frames", "blocks", "depth")},
        seal={"signer": seal.signer, "first_frame": facts["first_frame"], "last_frame": facts["last_frame"]},
        message=f"authentic: unchanged since {_printable(seal.signer)} sealed it, "
        f"and vouched that its mark verified{frames}{about_warnings(found.items)}",
    )
    return verdict, tally
