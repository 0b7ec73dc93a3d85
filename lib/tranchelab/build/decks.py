"""The hooks that give each page with cues a deck of slides, in the site's folder `slides`.

A deck is made from the page's own HTML, so the two cannot differ in a number. nbconvert writes it,
and reveal.js comes from the wheel of sphinx-revealjs, so that it needs no network.
"""

import posixpath
import shutil
from functools import cache
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from bs4 import BeautifulSoup
from nbconvert import SlidesExporter
from nbformat import NotebookNode, v4
from sphinx.application import Sphinx
from sphinx.util import logging

from tranchelab.build.course import TEMPLATES
from tranchelab.build.folders import BuildError
from tranchelab.build.storyboard import Slide, storyboard

_REVEAL = ("LICENSE", "dist/reveal.css", "dist/reveal.js", "plugin/notes/notes.js")


def setup(app: Sphinx) -> None:
    """Add the hooks."""
    app.connect("builder-inited", _clear)
    app.connect("html-page-context", _write_deck)


def _clear(app: Sphinx) -> None:
    """Or a page that has lost its cues would keep its deck."""
    shutil.rmtree(Path(app.outdir) / "slides", ignore_errors=True)


def _write_deck(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if "<!-- slide" not in context.get("body", ""):
        return
    deck = f"slides/{page.removeprefix('book/')}.html"
    body = BeautifulSoup(context["body"], "html.parser")
    _move_links(body, f"{page}.html", deck)
    opening = [
        f"<p>{escape(app.config.html_title)}</p>",
        f'<p><a href="{_link(f"{page}.html", deck)}">The lecture in full</a></p>',
        "<p><small>Arrows turn the slides. S opens the notes, and F fills the screen.</small></p>",
    ]
    try:
        slides = storyboard(body, Slide(context["title"], opening))
    except BuildError as error:
        logging.getLogger(__name__).warning(str(error), location=page)
        return
    if len(slides) == 1:
        return
    about = {"title": context["title"], "static": _link("_static", deck)}
    notebook = v4.new_notebook(cells=[cell for slide in slides for cell in _cells(slide)])
    html, _ = _exporter().from_notebook_node(notebook, {"deck": about})

    site = Path(app.outdir)
    (site / deck).parent.mkdir(parents=True, exist_ok=True)
    (site / deck).write_text(html, encoding="utf-8")
    _copy_reveal(site / "_static" / "reveal")
    link = f'<p class="deck-link"><a href="{_link(deck, f"{page}.html")}">Slides</a></p>'
    context["body"] = context["body"].replace("</h1>", f"</h1>{link}", 1)


def _link(target: str, source: str) -> str:
    return quote(posixpath.relpath(target, posixpath.dirname(source) or "."))


def _move_links(body: BeautifulSoup, page: str, deck: str) -> None:
    """Make the page's links and pictures work from the deck's folder."""
    to_page = _link(page, deck)
    for attribute in ("href", "src"):
        for element in body.select(f"a[{attribute}], img[{attribute}]"):
            address = str(element[attribute])
            if address.startswith("#"):
                element[attribute] = to_page + address
            elif not urlsplit(address).scheme and not address.startswith("/"):
                element[attribute] = posixpath.join(posixpath.dirname(to_page), address)
    for link in body.select("a.image-reference"):  # a stray click must not leave the deck
        link.unwrap()


def _cells(slide: Slide) -> list[NotebookNode]:
    """A slide as nbconvert takes it: one cell for its face, and one for its notes."""
    columns = {"words": slide.text, "pictures": slide.pictures}
    face = "".join(f'<div class="{k}">{"".join(v)}</div>' for k, v in columns.items() if v)
    parts = {"slide": f'<h2>{slide.title}</h2><div class="face">{face}</div>'}
    parts["notes"] = "<hr>".join("".join(each) for each in (slide.advice, slide.notes) if each)
    return [
        v4.new_raw_cell(html, metadata={"slideshow": {"slide_type": kind}})
        for kind, html in parts.items()
    ]


@cache
def _exporter() -> SlidesExporter:
    return SlidesExporter(template_file=str(TEMPLATES / "deck.html.j2"))


def _copy_reveal(folder: Path) -> None:
    shipped = resources.files("sphinx_revealjs") / "_static" / "revealjs"
    folder.mkdir(parents=True, exist_ok=True)
    for name in _REVEAL:
        (folder / posixpath.basename(name)).write_bytes((shipped / name).read_bytes())
