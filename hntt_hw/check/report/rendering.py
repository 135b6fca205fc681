"""What the pages share."""

import datetime
from pathlib import Path

import jinja2

from ... import __version__

#: Bytes of pictures in one page.
BUDGET = 12_000_000


def split_message(message: str) -> tuple[str, str]:
    """The word that a message starts with, and the rest as a sentence."""
    word, _, words = message.partition(": ")
    return word.capitalize(), f"{words[:1].upper()}{words[1:]}."


def render(template: str, **facts: object) -> bytes:
    """A page, in which every fact is text."""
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
