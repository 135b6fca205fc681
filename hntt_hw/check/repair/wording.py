"""Writes the message of a repair: what was wrong with the input, what was done, and what still fails."""

from collections.abc import Sequence

from ...mark.rewriting import notes_on
from ..file_verdict import FileVerdict
from .drafts import Draft
from .repairer import Repairer

_MOST_NAMED = 5
_WARNING = ". Warning: "


def _frames_in_words(places: Sequence[int], names: Sequence[str], *, are_pages: bool) -> str:
    """Name frames by their files in a sequence, as pages from 1 in a TIFF, and otherwise as `verify` does."""
    shown = places[:_MOST_NAMED]
    more = " and more" if len(places) > _MOST_NAMED else ""
    if len(names) > 1:
        return ", ".join(names[place] for place in shown) + more
    noun, first = ("page", 1) if are_pages else ("frame", 0)
    plural = "s" if len(places) > 1 else ""
    return f"{noun}{plural} {', '.join(str(first + place) for place in shown)}{more}"


def _about_foreign_frames(verdict: FileVerdict, repairer: Repairer, names: Sequence[str]) -> list[str]:
    """Name the frames that were not there when the recording was marked."""
    whole = "the recording" if len(names) > 1 else "the file"
    causes = {
        "added or replaced as a whole, with no mark under this key": list(repairer.unmarked),
        "added or swapped in from another marked file": verdict.spliced_frames,
        "added as a copy of another": verdict.repeated_frames,
    }
    sentences = []
    for cause, places in causes.items():
        if places:
            frames = _frames_in_words(places, names, are_pages=repairer.page_count == verdict.frames)
            verb = "do" if len(places) > 1 else "does"
            sentences.append(f"{frames} {verb} not belong to {whole} ({cause})")
    return sentences


def _about_blocks(count: int, repairer: Repairer) -> str:
    if not repairer.has_repair_data:
        return (
            f"{count} blocks were changed, and no repair data was found: "
            "it was not marked with --repairable, or too little of it is left"
        )
    causes = []
    if repairer.alpha_is_lost:
        causes.append("its alpha was changed, which repair data does not hold")
    if repairer.has_contradiction:
        causes.append("blocks that verify contradict the repair data, as when a stream ID is used twice")
    cause = "; ".join(causes) or "too much of their repair data is missing"
    return f"{count} are beyond repair, and still fail: {cause}"


def faults(verdict: FileVerdict, repairer: Repairer, names: Sequence[str]) -> str:
    """Say why a recording is not authentic even after a repair. `names` are those of its input files."""
    explanation = verdict.explanation
    if not verdict.mark_found or len(repairer.unmarked) == verdict.frames:
        if explanation:
            return f"a repair cannot undo what was done to the whole picture ({verdict.message})"
        return f"it has no mark under this key ({verdict.message})"

    parts = _about_foreign_frames(verdict, repairer, names)
    changed = explanation["changed_blocks"] if explanation else verdict.tampered_blocks
    if (count := changed - sum(repairer.unmarked.values())) > 0:
        parts.append(_about_blocks(count, repairer))
    is_out_of_order = verdict.dropped_frames or verdict.reordered_frames or verdict.early_frames
    if is_out_of_order or explanation or verdict.unverified or not parts:
        parts.append(
            f"{'the rest' if parts or repairer.blocks else 'it'} is beyond repair ({verdict.message})"
        )
    return "; ".join(parts)


def _about_items(before: FileVerdict, after: FileVerdict, drafts: Sequence[Draft]) -> list[str]:
    """Say what became of the things other than frames that made the input fail."""
    carried = tuple(
        item.what
        for draft in drafts
        for item in draft.items
        if item.disqualifies and draft.format in item.kept_in
    )
    gone = [what for what in before.unverified if what not in after.unverified]
    fates = {
        "was removed": [what for what in gone if not what.startswith(carried)],
        "is now part of the frames": [what for what in gone if what.startswith(carried)],
    }
    return [
        f"This made the input fail, and {fate}: {'; '.join(items)}" for fate, items in fates.items() if items
    ]


def message(
    before: FileVerdict, after: FileVerdict, repairer: Repairer, drafts: Sequence[Draft], names: Sequence[str]
) -> str:
    """Describe a repair whose outputs were written, from the verdicts on its input and on its output."""
    if before and after:
        are_copies = not any(draft.format for draft in drafts)
        sentences = [
            f"nothing to repair: all blocks verify{', and this is an exact copy' if are_copies else ''}"
        ]
        if not repairer.has_repair_data:
            sentences.append("No repair data was found in it")
    else:
        frames = f" in {len(repairer.frames)} of {after.frames} frames" if after.frames > 1 else ""
        restored = f"{repairer.blocks} of {after.blocks} blocks restored{frames}"
        if not after:
            word = "PARTLY REPAIRED" if repairer.blocks else "NOT REPAIRED"
            outcome = f"{word}: {restored}; {faults(after, repairer, names)}"
        elif repairer.blocks:
            outcome = f"repaired: {restored}, and all verify"
        else:
            outcome = "repaired: no block had to be restored, and all verify"
        sentences = [outcome, *_about_items(before, after, drafts)]
        if len(drafts) == 1:
            sentences.append(f"The {'repaired file' if after else 'file that was written'} has no seal")
    if allowed := [what for what in after.not_covered if what not in after.unverified]:
        sentences.append(f"Not covered by the mark: {'; '.join(allowed)}")
    _, warning, words = after.message.partition(_WARNING)
    return ". ".join(sentences) + warning + words


def notes(draft: Draft, after: FileVerdict, *, is_sealed: bool) -> list[str]:
    """List what one output lacks of its input."""
    if not draft.format:
        return []
    items = [item for item in draft.items if not any(what.startswith(item.what) for what in after.unverified)]
    found = notes_on(items, draft.format)
    if is_sealed:
        found.append("the input's seal does not hold for this file; `hntt-hw seal` makes a new one")
    return found
