"""Finding things in the site: the search's words and excerpts, and the index."""

import html
import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

_INDEXED = {
    "book/references": 2,
    "book/manual/reference": 3,
}  # the depth of their entries' headings


class _English(SearchEnglish):
    """English, in which "ES" is a word and "Dullmann" finds Düllmann."""

    def split(self, input: str) -> list[str]:
        words = super().split(input)
        return words + [_unaccented(word) for word in words if not word.isascii()]

    def stem(self, word: str) -> str:
        return (
            word.lower() if len(word) < 3 else super().stem(word)
        )  # as the browser's stemmer does


def _unaccented(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


def setup(app: Sphinx) -> None:
    """Add the hooks."""
    app.add_search_language(_English)
    app.connect("config-inited", lambda app, config: setattr(config, "html_show_search_summary", 0))
    app.connect("doctree-read", _index)
    app.connect("doctree-read", _keep_passages)
    app.connect("html-page-context", _add_scripts)
    app.connect("build-finished", _write_passages)


def _index(app: Sphinx, doctree: nodes.document) -> None:
    """Enter the glossary's terms, the sources and the library's names."""
    page = app.env.docname
    entries = []
    for section in doctree.findall(nodes.section):
        if len(sections_around(section)) == _INDEXED.get(page):
            entries.append((section[0].astext(), section["ids"][0]))
    for body in doctree.findall(nodes.tbody) if page == "book/glossary" else ():
        for row in body.findall(nodes.row):
            row["ids"].append(nodes.make_id(f"term-{row[0].astext()}"))
            entries.append((row[0].astext(), row["ids"][-1]))
    index: Any = app.env.get_domain("index")
    index.entries.setdefault(page, []).extend(("single", *each, "", None) for each in entries)


def sections_around(node: nodes.Element) -> list[nodes.section]:
    """From the node itself, if it is one, outwards."""
    outer = sections_around(node.parent) if node.parent else []
    return [node, *outer] if isinstance(node, nodes.section) else outer


def _keep_passages(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx fetches a page to quote it, which a browser refuses to do from disk."""
    kinds = nodes.row | nodes.paragraph | nodes.title | nodes.literal_block | nodes.raw
    passages = []
    for node in doctree.findall(lambda each: isinstance(each, kinds)):
        sections = sections_around(node.parent)
        if sections and not isinstance(node.parent, nodes.entry):
            lines = filter(None, (" ".join(line.split()) for line in _lines(node)))
            passages += [[sections[0]["ids"][0], line] for line in lines]
    app.env.metadata[app.env.docname]["passages"] = passages


def _lines(node: nodes.Node) -> list[str]:
    """A paragraph or a table's row is one line. A formula that is not just a letter is left out."""
    if isinstance(node, nodes.literal_block):
        return node.astext().splitlines()
    if isinstance(node, nodes.raw):
        shown = re.sub(r"<script.*?</script>|<!--.*?-->", "", node.astext(), flags=re.S)
        rows = re.split("</tr>" if "</tr>" in shown else "\n", shown)
        return [html.unescape(re.sub("<.*?>", "", row.replace("<br>", " "))) for row in rows]
    texts = [text for text in node.findall(nodes.Text) if not isinstance(text.parent, nodes.raw)]
    words = ["…" if isinstance(x.parent, nodes.math) and not x.isalnum() else x for x in texts]
    return [(" " if isinstance(node, nodes.row) else "").join(words)]


def _add_scripts(app: Sphinx, page: str, *_: Any) -> None:
    if page == "search":
        app.add_js_file("passages.js")
        app.add_js_file("excerpts.js")


def _write_passages(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        passages = {page: app.env.metadata[page].get("passages", []) for page in app.env.found_docs}
        script = f"const PASSAGES = {json.dumps(passages, sort_keys=True, ensure_ascii=False)};\n"
        (Path(app.outdir) / "_static" / "passages.js").write_text(script, encoding="utf-8")
