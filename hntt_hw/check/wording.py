"""Writes the message of a file's verdict. Nothing here decides whether the file is authentic."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Any

from ..media.inventory import Item
from ..model.frame import Frame
from ..model.verdict import FrameId
from .explain.tear import Tear
from .sequence import Order


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The facts about a checked file from which its message is written.

    Attributes:
        keyed: Whether the file was checked by the keyed scheme, and not by the paper's.
        ids: The stream ID and number of each frame, or None for a frame in which none was found.
        first_frame: The number that the first frame must have.
        is_single_picture: Whether the file is one picture, and not a recording.
        mark_found: Whether any frame has a mark.
        blocks: The number of blocks in all frames.
        tampered_blocks: The number of blocks that do not verify.
        repairable_blocks: The number of tampered blocks that a repair would restore.
        tampered_frames: The positions in the file of the frames that do not verify.
        order: The frames that are missing or out of place.
        tears: The tear in each torn frame, by the frame's position in the file.
        cause: The JSON fields of a change to the whole picture that explains the failure, if one was found.
        items: Everything that the file holds besides its frames.
        shown_frame: The first tampered frame, or else the first frame.
    """

    keyed: bool
    ids: Sequence[FrameId | None]
    first_frame: int
    is_single_picture: bool
    mark_found: bool
    blocks: int
    tampered_blocks: int
    repairable_blocks: int
    tampered_frames: list[int]
    order: Order
    tears: Mapping[int, Tear]
    cause: dict[str, Any] | None
    items: Sequence[Item]
    shown_frame: Frame | None


def _runs(places: list[int]) -> list[tuple[int, int]]:
    """Group numbers into runs of consecutive values, and return the first and last of each run."""
    groups = (
        [place for _, place in run] for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0])
    )
    return [(group[0], group[-1]) for group in groups]


def _in_words(runs: list[tuple[int, int]]) -> str:
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:20])
    return shown + (" and more (see --json)" if len(runs) > 20 else "")


def once_each(texts: Iterable[str]) -> list[str]:
    """Return the texts in order, without repeats."""
    return list(dict.fromkeys(texts))


def about_warnings(items: Iterable[Item]) -> str:
    """Return the warning to append for an authentic file that may still mislead, or an empty string."""
    warnings = once_each(item.warning for item in items if item.warning)
    return f". Warning: {'; '.join(warnings[:5])}" if warnings else ""


def about_tears(tears: Mapping[int, Tear], frames: int) -> list[str]:
    """Describe the first three torn frames of a file that has so many `frames`, and count the rest."""
    if frames == 1:
        return [f"it is {tear}" for tear in tears.values()]
    words = [f"frame {place} is {tear}" for place, tear in islice(tears.items(), 3)]
    if len(tears) > 3:
        words.append(f"{len(tears) - 3} more are torn")
    return words


def _advice(items: Iterable[Item]) -> str:
    """Say what to do about the items that make the file fail, if that is known for all of them."""
    advice = once_each(item.advice for item in items if item.disqualifies)
    return "".join(f". {text}" for text in advice) if all(advice) else ""


def _about_success(findings: Findings) -> str:
    frames = f" in {len(findings.ids)} frames" if len(findings.ids) > 1 else ""
    words = f"authentic: all {findings.blocks} blocks{frames} verify"
    if not findings.first_frame:
        return words
    if findings.is_single_picture:
        return f"{words} (frame {findings.first_frame} of a series)"
    return f"{words} (from frame {findings.first_frame})"


def _about_cause(findings: Findings, cause: dict[str, Any]) -> str:
    changed = cause["changed_blocks"]
    rest = f"{changed} of {findings.blocks} blocks changed" if changed else "no block changed"
    if cause["kind"] == "cropped":
        rest += " (its outermost pixels cannot be checked)"
    if not findings.order.intact:
        rest += ", and frames are missing or out of order"
    return (
        f"NOT AUTHENTIC: {cause['message']}. Apart from that, {rest}. "
        f"The chance that this fits by luck, in {cause['guesses']} guesses, "
        f"is about {cause['chance']:g} at most"
    )


def _about_no_mark(findings: Findings) -> str:
    causes = f"unmarked, marked with another {'key' if findings.keyed else 'pattern'}"
    frame = findings.shown_frame
    if frame is not None and frame.alpha is not None and frame.alpha.min() < frame.white:
        causes += ", given other alpha"
    return (
        f"NOT AUTHENTIC: next to nothing verifies; it is {causes}, resized, cropped or lossily saved. "
        f"Check that you have the right {'key' if findings.keyed else 'pattern'}, and the file exactly as it was marked"
    )


def _about_repair(findings: Findings) -> str:
    if not findings.repairable_blocks:
        return ""
    if findings.repairable_blocks == findings.tampered_blocks:
        return ". The changed blocks can be repaired, with `hntt-hw repair`"
    return f". Only {findings.repairable_blocks} of the changed blocks can be repaired, with `hntt-hw repair`"


def _about_frames(findings: Findings) -> str:
    """Say what is wrong with the frames, or return an empty string."""
    if findings.cause:
        return _about_cause(findings, findings.cause)
    if not findings.mark_found:
        return _about_no_mark(findings)
    order = findings.order
    parts = []
    if findings.tampered_blocks:
        parts.append(f"{findings.tampered_blocks} of {findings.blocks} blocks changed")
    lists = {
        "tampered": _runs(findings.tampered_frames) if len(findings.ids) > 1 else [],
        "dropped": order.dropped,
        "repeated": _runs(order.repeated),
        "reordered": _runs(order.reordered),
        "spliced-in": _runs(order.spliced),
    }
    parts += [f"{kind} frames {_in_words(runs)}" for kind, runs in lists.items() if runs]
    parts += about_tears(findings.tears, len(findings.ids))
    if early := [found.number for place in order.early if (found := findings.ids[place])]:
        parts.append(
            f"frames numbered {_in_words(_runs(early))}, though it should start at {findings.first_frame}"
        )
    return f"TAMPERED: {'; '.join(parts)}{_about_repair(findings)}" if parts else ""


def message(findings: Findings, *, authentic: bool) -> str:
    """Return the message for a file that the caller has found to be `authentic`, or not."""
    if authentic:
        return _about_success(findings) + about_warnings(findings.items)
    fault = _about_frames(findings)
    items = "; ".join(once_each(item.what for item in findings.items if item.disqualifies))
    if fault and items:
        return f"{fault}. It also has {items}"
    if items:
        return f"NOT AUTHENTIC: its blocks verify, but it also has {items}{_advice(findings.items)}"
    return fault or "NOT AUTHENTIC: some frames carry no frame number, so their order cannot be checked"
