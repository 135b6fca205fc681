"""Holds what the verification report and the repair report have in common."""

import datetime
from pathlib import Path

import jinja2

from ... import __version__

#: One page holds about this many bytes of pictures at most.
BUDGET = 12_000_000


def split_message(message: str) -> tuple[str, str]:
    """Split a message at its first colon, into a heading such as "Tampered" and a sentence."""
    word, _, words = message.partition(": ")
    return word.capitalize(), f"{words[:1].upper()}{words[1:]}."


def render(template: str, **facts: object) -> bytes:
    """Fill in a template, and return the page as UTF-8. All values are escaped, so none can inject HTML."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    now = datetime.datetime.now(datetime.UTC)
    return (
        templates.get_template(template)
        .render(facts, version=__version__, now=now)
        .encode(errors="backslashreplace")
    )
