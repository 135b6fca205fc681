"""The verdict on a sealed file, without the key."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..findings.tally import Tally
from ..findings.verdict import FileVerdict
from ..media.readers import reading
from ..media.readers.kinds import kind_of
from ..media.source import Source, open_source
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


def objection(seal: Seal | str, source: Source, *, needs_trust: bool = True) -> str:
    """Why a seal does not make its file authentic, or nothing. C2PA leaves some bytes out, so the file is read too."""
    if isinstance(seal, str):
        return _printable(seal)
    failures = sorted(set(seal.failures) - {"signingCredential.untrusted"})
    if any(code.startswith("assertion.") and "Hash" in code for code in failures):
        return "it has changed since it was sealed"
    if failures:
        return f"its seal is not valid ({', '.join(failures)})"
    if needs_trust and not seal.is_trusted:
        return f"its signer is not trusted: no given root vouches for the name {_printable(seal.signer)!r}"
    if not _vouches(seal.facts):
        return "its Content Credentials do not say that its mark verified"
    try:
        with reading(source) as reader:
            frames = sum(1 for _ in reader.frames())
    except InputError as error:
        return str(error)
    if extras := [item.what for item in reader.items if item.spoils]:
        return f"it also has {'; '.join(extras)}"
    return f"it has {frames} frames, and its seal is for {seal.facts['frames']}" * (
        frames != seal.facts["frames"]
    )


def check(path: Path, name: str, roots: str, *, hashed: bool = False) -> tuple[FileVerdict, Tally]:
    """The verdict, and a tally that holds the file's SHA-256 if that is wanted."""
    tally = Tally(keyed=True, first_frame=0)
    with open_source(path) as source:
        if hashed:
            tally.digests[source.name] = source.sha256()
        if format := format_of(source):
            seal = credentials.read(source.file, format, roots)
        else:
            with reading(source):  # what is no picture at all is an error
                seal = "it has no seal, which only PNG, TIFF, WebP, MOV and MP4 files get"
        reason = objection(seal, source)
    blank = tally.verdict(name)
    if reason or isinstance(seal, str):
        return replace(blank, authentic=False, message=f"NOT AUTHENTIC: {reason}"), tally
    facts = seal.facts
    frames = f" in frames {facts['first_frame']} to {facts['last_frame']}" * (facts["frames"] > 1)
    verdict = replace(
        blank,
        authentic=True,
        mark_found=True,
        **{name: facts[name] for name in ("stream_id", "frames", "blocks", "depth")},
        seal={"signer": seal.signer, "first_frame": facts["first_frame"], "last_frame": facts["last_frame"]},
        message=f"authentic: unchanged since {_printable(seal.signer)} sealed it, "
        f"and vouched that its mark verified{frames}",
    )
    return verdict, tally
