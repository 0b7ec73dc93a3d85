"""What goes on each slide of a lecture, and what goes in the speaker's notes.

An author designs a deck by cues, which are comments in the notebook's text:

    <!-- slide: A title        starts a slide. Any further lines are Markdown for its face
    -->
    <!-- slide-text: ... -->   adds Markdown at this place on the slide
    <!-- slide-note: ... -->   adds Markdown at the head of its notes
    <!-- slide-pause -->       holds back the rest of its text until the next key
    <!-- slide-show -->        shows the next paragraph or fold, or the next cell's code
    <!-- slide-skip -->        leaves the next display off the slide
    <!-- slide-end -->         leaves out all that follows, up to the next slide

The rest comes from the built page. A display goes on the slide: a formula, list, table, box, figure
or other output. The prose goes in the notes. A code cell can also take a cue's name as a tag.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from typing import Any

from bs4 import BeautifulSoup, Comment, Tag
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tranchelab.build.folders import BuildError

PAUSE = '<hr class="pause">'

_DISPLAYS = ("ul", "ol", "div", "table", "blockquote", "figure", "img")
_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")


def _for_mathjax(tex: str, options: dict[str, Any]) -> str:
    return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_MARKDOWN.use(dollarmath_plugin, renderer=_for_mathjax)


@dataclass
class Slide:
    """Pieces of HTML. The text stands to the left of the pictures, if there are both."""

    title: str
    text: list[str] = field(default_factory=list)
    pictures: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)  # the head of the notes
    notes: list[str] = field(default_factory=list)


def storyboard(page: BeautifulSoup, opening: Slide) -> list[Slide]:
    """The slides that a page's cues describe. A note before the first goes to `opening`."""
    slides = [opening]
    slide = Slide("", advice=opening.advice)  # the rest of this one is not kept
    cue = ""
    for block in _blocks(page):
        if isinstance(block, Tag):
            if block.name not in _HEADINGS:
                _place(block, cue, slide)
            cue = ""
            continue
        name, _, words = (each.strip(" ") for each in block.strip().partition(":"))
        if name == "slide":
            title, _, text = words.partition("\n")
            slide = Slide(_MARKDOWN.renderInline(title.strip()))
            slide.text += [_MARKDOWN.render(text)] if text.strip() else []
            slides.append(slide)
        elif name == "slide-text":
            slide.text.append(_MARKDOWN.render(words))
        elif name == "slide-note":
            slide.advice.append(_MARKDOWN.render(words))
        elif name == "slide-pause":
            slide.text.append(PAUSE)
        elif name == "slide-end":
            slide = Slide("")
        elif name in ("slide-show", "slide-skip"):
            cue = name
        elif name.startswith("slide-"):
            known = "slide, and slide- with text, note, pause, show, skip or end"
            raise BuildError(f"{name} is not a cue. The cues are {known}")
    return slides


def _blocks(parent: Tag) -> Iterator[Tag | Comment]:
    """The page's paragraphs, cells and comments, whatever their sections."""
    for child in list(parent.children):
        if isinstance(child, Tag) and child.name == "section":
            yield from _blocks(child)
        elif isinstance(child, Comment) or (isinstance(child, Tag) and not _is_anchor(child)):
            yield child


def _is_anchor(block: Tag) -> bool:
    return block.name in ("span", "a") and not block.contents


def _place(block: Tag, cue: str, slide: Slide) -> None:
    classes = block.get_attribute_list("class")
    if "cell" in classes:
        tagged = (each for each in ("slide-show", "slide-skip") if f"tag_{each}" in classes)
        _place_cell(block, next(tagged, cue), slide)
    elif cue == "slide-show" or (block.name in _DISPLAYS and cue != "slide-skip"):
        if block.name == "details":
            block.name = "div"
            for summary in block.find_all("summary", limit=1):
                summary.decompose()
        is_picture = block.name == "img" or block.find("img")
        (slide.pictures if is_picture else slide.text).append(str(block))
        if "math" in classes:  # or the sentence around it would have a hole
            slide.notes.append(str(block))
    else:
        if block.name == "details":
            block["open"] = ""
        slide.notes.append(str(block))


def _place_cell(cell: Tag, cue: str, slide: Slide) -> None:
    """Code shows only on a cue. So does an output that the page folds."""
    if cue == "slide-show":
        slide.text += [str(code) for code in cell.select(".cell_input")]
    for output in cell.select(":scope > .cell_output > *"):
        is_picture = bool(output.name == "img" or output.select("img"))
        if cue == "slide-skip" or output.find("details"):
            slide.notes += [] if is_picture else [str(output)]
        else:
            (slide.pictures if is_picture else slide.text).append(str(output))
