"""Adapts the manual's Markdown, which is written to be read in the repository, to the site that MkDocs builds."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parent


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Make the README the site's first page. Its links are relative to the folder above the manual."""
    readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
    content = readme.replace("](docs/", "](").replace("](LICENSE)", "](../LICENSE)")
    files.append(File.generated(config, "index.md", content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Replace each link to a source file with that file's path, because the site does not hold the source."""

    def replace(link: re.Match[str]) -> str:
        target = ((DOCS / page.file.src_uri).parent / link["target"]).resolve()
        if target.is_relative_to(DOCS) or not target.exists():  # MkDocs reports a link that is broken
            return link[0]
        path = target.relative_to(DOCS.parent).as_posix()
        return f"`{path}`" if path.endswith(link["text"]) else f"{link['text']} (`{path}`)"

    return re.sub(r"\[(?P<text>[^\]]+)\]\((?P<target>\.\./[^)#]+)\)", replace, markdown)
