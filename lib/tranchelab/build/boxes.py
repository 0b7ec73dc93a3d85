"""Boxes round a page's algorithms, results and exercises.

In the notebook each is plain Markdown that starts in bold, so that JupyterLab shows it well too.
"""

import re
from itertools import takewhile

from docutils import nodes
from sphinx.application import Sphinx

_LEAD = re.compile(r"(Algorithm|Exercise) S?R?[\d.]+")


def setup(app: Sphinx) -> None:
    """Add the hook."""
    app.connect("doctree-read", _draw_boxes, priority=600)


def _draw_boxes(app: Sphinx, doctree: nodes.document) -> None:
    for paragraph in list(doctree.findall(nodes.paragraph)):
        kind = _kind(paragraph)
        if kind and isinstance(paragraph.parent, nodes.section):
            parent = paragraph.parent
            rest = list(takewhile(_goes_on, parent[parent.index(paragraph) + 1 :]))
            if kind == "algorithm":  # it ends with its steps
                steps = (k for k, node in enumerate(rest) if isinstance(node, nodes.Sequential))
                rest = rest[: next(steps, -1) + 1]
            box = nodes.container(classes=["box", kind])
            parent.insert(parent.index(paragraph), box)
            for node in (paragraph, *rest):
                parent.remove(node)
                box += node
    for quotation in doctree.findall(nodes.block_quote):
        if quotation.children and _bold_start(quotation[0]):
            quotation["classes"] += ["box", "result"]


def _bold_start(node: nodes.Node) -> str:
    first = next((child for child in node.children if child.astext()), None)
    return first.astext() if isinstance(first, nodes.strong) else ""


def _kind(node: nodes.Node) -> str:
    found = _LEAD.match(_bold_start(node)) if isinstance(node, nodes.paragraph) else None
    return found[1].lower() if found else ""


def _goes_on(node: nodes.Node) -> bool:
    """A box stops at a cell, a fold, a cue, a section, or the next box and its label."""
    if isinstance(node, nodes.target):
        return isinstance(node.next_node(descend=False, siblings=True), nodes.math_block)
    return not (isinstance(node, nodes.container | nodes.raw | nodes.section) or _kind(node))
