"""The Sphinx extension behind the book: its scripts and figures, and the hooks of the others.

It works from the notebooks' outputs, so it does not matter who executed them.
"""

import os
import re
from importlib import resources
from pathlib import Path
from typing import Any

from docutils import nodes
from PIL import Image
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from tranchelab._environment import BUILDING
from tranchelab.build import (
    boxes,
    decks,
    ledger_page,
    pages,
    provenance_page,
    reference_page,
    search,
    source_pages,
)
from tranchelab.build.folders import SITE_STAMP
from tranchelab.build.kernel import use_this_python
from tranchelab.notebook.style import PIXELS_PER_INCH

_CAPTION = re.compile(r"Figure R?\d+\.\d+\.")


def setup(app: Sphinx) -> dict[str, Any]:
    """Sphinx's entry point."""
    os.environ[BUILDING] = "1"  # for the kernels of a plain `jupyter-book build`
    os.environ["TQDM_DISABLE"] = "1"  # or a slow cell would leave its progress bar on the page
    app.connect("builder-inited", _add_assets)
    app.connect("env-get-outdated", _every_page)
    app.connect("doctree-read", _describe_figures, priority=400)  # before Sphinx rewrites paths
    app.connect("doctree-read", _mark_captions)
    app.connect("doctree-read", _keep_equation_numbers)
    app.connect("doctree-read", _keep_punctuation)
    app.connect("html-page-context", _add_scripts)
    generated = ledger_page, provenance_page, reference_page, source_pages
    for module in (pages, *generated, search, boxes, decks):
        module.setup(app)
    return {"parallel_read_safe": False, "parallel_write_safe": True}


def _add_assets(app: Sphinx) -> None:
    use_this_python(Path(app.outdir).parent / "kernel")  # for a plain `jupyter-book build`
    (Path(app.outdir) / SITE_STAMP).unlink(missing_ok=True)
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    app.config.html_static_path += [str(Path(__file__).parent / "static"), str(plotly)]
    app.add_css_file("tranchelab.css")
    app.add_css_file("print.css")
    app.add_js_file("page.js", loading_method="defer")


def _every_page(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Sphinx cannot see a change in the library, so no page counts as fresh."""
    return sorted(env.found_docs)


def _describe_figures(app: Sphinx, doctree: nodes.document) -> None:
    """MyST-NB drops an output's alt text and size, so our figures carry both inside the PNG."""
    for image in doctree.findall(nodes.image):
        path = Path(app.env.relfn2path(image["uri"])[1])
        if not image.get("alt") and path.suffix == ".png" and path.is_file():
            with Image.open(path) as picture:
                if alt := picture.info.get("Description"):
                    inches = picture.width / picture.info["dpi"][0]
                    image["alt"] = alt
                    image["width"] = f"{round(PIXELS_PER_INCH * inches)}px"


def _mark_captions(app: Sphinx, doctree: nodes.document) -> None:
    """A caption is plain Markdown, so that JupyterLab shows it too. Here it gets its style."""
    for paragraph in doctree.findall(nodes.paragraph):
        lead = paragraph.next_node(nodes.strong)
        if lead and paragraph.astext().startswith("Figure") and _CAPTION.fullmatch(lead.astext()):
            paragraph["classes"].append("figure-caption")


def _keep_equation_numbers(app: Sphinx, doctree: nodes.document) -> None:
    r"""Sphinx wraps a formula of several lines in `split`, inside which MathJax refuses `\tag`."""
    for formula in doctree.findall(nodes.math_block):
        if r"\tag" in formula.astext() and not formula["nowrap"]:
            formula["nowrap"] = True
            formula[:] = [nodes.Text(rf"\[{formula.astext()}\]")]


def _keep_punctuation(app: Sphinx, doctree: nodes.document) -> None:
    """A browser may break the line between a formula and the comma after it."""
    for formula in list(doctree.findall(nodes.math)):
        after = formula.next_node(descend=False, siblings=True)
        if isinstance(after, nodes.Text) and (mark := re.match(r"[.,;:?)]+", after)):
            formula.parent.replace(after, nodes.Text(after[mark.end() :]))
            both = nodes.inline(
                "", "", formula.deepcopy(), nodes.Text(mark[0]), classes=["unbroken"]
            )
            formula.replace_self(both)


def _add_scripts(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    if 'class="explorer-data"' in context.get("body", ""):
        app.add_js_file("plotly.min.js", loading_method="defer")
        app.add_js_file("explorer.js", loading_method="defer")
