"""Lays out the text that `--help` prints: paragraphs, examples and the grouped list of commands."""

import argparse
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Example(NamedTuple):
    """One example in a command's help.

    Attributes:
        purpose: A sentence that says what the example does.
        command: The command line, as the user would type it.
    """

    purpose: str
    command: str


class Formatter(argparse.HelpFormatter):
    """Wraps each paragraph to the terminal by itself. A paragraph that has indented lines is printed as it is."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        paragraphs = []
        for paragraph in text.strip().split("\n\n"):
            if "\n  " in paragraph or paragraph.startswith("  "):
                paragraphs.append(textwrap.indent(paragraph, indent))
            else:
                paragraphs.append(textwrap.indent("\n".join(self._split_lines(paragraph, width)), indent))
        return "\n\n".join(paragraphs)

    def _split_lines(self, text: str, width: int) -> list[str]:
        # argparse would also break a line at a hyphen, in the middle of a flag's name.
        return textwrap.wrap(" ".join(text.split()), width, break_on_hyphens=False)


def list_examples(examples: Sequence[Example]) -> str:
    """Return the section of a command's help that shows its examples."""
    return "examples:\n" + "\n\n".join(f"  {purpose}\n    {command}" for purpose, command in examples)


def list_commands(groups: Mapping[str, Mapping[str, str]]) -> str:
    """Return the list of commands for `hntt-hw --help`, from the summaries of each titled group."""
    sections = []
    for title, summaries in groups.items():
        lines = [f"  {name:11}{summary}" for name, summary in summaries.items()]
        sections.append("\n".join([f"{title}:", *lines]))
    return "\n\n".join(sections)
