"""The form of the notebooks' sources: their numbering, their cells and what their code may use."""

import ast
import builtins
import re
import symtable
from importlib import metadata
from itertools import pairwise

import nbformat
import pytest
import yaml
from pybtex.database import parse_file
from running import LECTURES, NOTEBOOKS, REPORTS, ROOT

from tranchelab.build.contents import Contents
from tranchelab.build.markdown import blocks, links, matches, with_links
from tranchelab.build.mentions import lab_anchor
from tranchelab.build.project import Project
from tranchelab.build.site import notices


def cells(name, kind=None, tag=None):
    found = nbformat.read(ROOT / "book" / f"{name}.ipynb", as_version=4).cells
    found = [cell for cell in found if kind in (None, cell.cell_type)]
    return [cell for cell in found if tag in (None, *tags(cell))]


def tags(cell):
    return cell.metadata.get("tags", [])


def prose(name):
    return "\n".join(cell.source for cell in cells(name, "markdown"))


@pytest.fixture(scope="module")
def contents():
    return Contents(ROOT)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_source_reads_in_jupyterlab_and_takes_parameters(name):
    (parameters,) = cells(name, tag="parameters")
    assert {"seed", "scale"} <= set(re.findall(r"^(\w+) =", parameters.source, re.M))
    assert not any(cell.outputs for cell in cells(name, "code"))
    assert not re.search(r"\{\w+\}`|```\{", prose(name)), "MyST shows as raw text in JupyterLab"


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_cell_fits_a_screen(name):
    for cell in cells(name, "code"):
        lines = cell.source.splitlines()
        assert len(lines) <= 50, lines[0]
        assert [line for line in lines if len(line) > 80] == []


def test_the_sources_hold_todays_numbers_and_mention_no_page_that_is_left_out():
    assert notices(Project.find(ROOT)) == []


@pytest.mark.parametrize("name", LECTURES + REPORTS)
def test_every_figure_has_a_caption(name):
    for cell, after in pairwise(cells(name)):
        draws = cell.cell_type == "code" and bool(re.search(r"^show\(", cell.source, re.M))
        assert draws == ("caption" in tags(after)), after.source[:60]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_mention_and_every_citation_is_a_link(name, contents):
    """In a report, a figure, an algorithm or a chapter with a plain number is the paper's."""
    text = with_links(lambda link: "", re.sub(r"^\*\*\w+ R?\d", "", prose(name), flags=re.M))
    mention = r"(?<![\w)])\([1-9]\d?\.\d+\)|Figures? R\d|Exercises? \d"
    if name not in REPORTS:
        mention += r"|(?:Figure|Algorithm|Chapter)s? \d"
    assert [found[0] for found in matches(mention, text)] == []
    works = [title for title in contents.pages["book/references"].headings if "(" in title]
    text = re.sub("^#.*|(?s:<!--.*?-->)", "", text, flags=re.M)  # a slide has no links
    assert [work for work in works if work in text] == []


@pytest.mark.parametrize("name", LECTURES)
def test_code_names_no_number_of_another_page(name, contents):
    own = {item.number for item in contents.pages[f"book/{name}"].items}
    code = "\n".join(cell.source for cell in cells(name, "code"))
    remarks = "\n".join(re.findall(r'#.*|""".*', code))
    assert set(re.findall(r"(?:(?<![\w)])\(|Algorithm )([1-9]\d?\.\d+)", remarks)) <= own
    assert not re.search(r"Chapter \d", code)


def test_every_link_is_one_that_jupyterlab_can_follow(contents):
    """It knows a heading by its text, and cannot read an address that is not plain ASCII."""
    for page in contents.pages.values():
        text = (ROOT / page.file).read_text(encoding="utf-8")
        for link in (link for _, prose in blocks(text, page.suffix) for link in links(prose)):
            there = contents.pages.get(page.resolve(link))
            if there is None:
                assert "://" in link.path or (ROOT / page.resolve(link)).is_file(), link
            elif link.fragment:
                ids = [f"cell-id={item.cell}" for item in there.items if item.label == link.title]
                drawn = there.labels if there is page or there.suffix == ".md" else []
                places = [*map(lab_anchor, there.headings), *ids, *drawn]
                assert link.fragment in filter(str.isascii, places), (page.name, link)


def test_the_bibtex_file_has_each_source_as_the_references_give_it():
    page = (ROOT / "book" / "references.md").read_text(encoding="utf-8")
    sources = [" ".join(each.split()) for each in page.split("\n## ")[1:]]
    entries = parse_file(ROOT / "book" / "references.bib", encoding="utf-8").entries.values()
    for entry, source in zip(entries, sources, strict=True):
        said = [value for key, value in entry.fields.items() if key not in ("note", "howpublished")]
        said += [" ".join(person.last_names) for person in entry.persons["author"]]
        for value in said:
            for part in re.sub("[{}]", "", value).replace("--", "–").split(" and "):
                assert re.sub("``|''", '"', part) in source, entry.key
        assert ("doi" in entry.fields) == ("doi:" in source), entry.key


def test_the_citation_file_names_this_release():
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    assert (cited["title"], cited["authors"]) == (config["title"], [{"name": config["author"]}])
    assert cited["version"] == metadata.version("tranchelab")
    assert f"version {cited['version']}," in (ROOT / "book" / "provenance.md").read_text("utf-8")


@pytest.mark.parametrize("name", LECTURES)
def test_there_are_exercises_each_worked_and_checked_and_some_for_pencil(name):
    exercises = cells(name, tag="exercise")
    assert len(exercises) == len(cells(name, tag="worked")) == len(cells(name, tag="check")) >= 3
    assert any("pencil" in cell.source for cell in exercises)


@pytest.mark.parametrize("name", LECTURES)
def test_a_chapter_links_to_the_source_of_its_methods(name):
    assert "](../lib/tranchelab/" in prose(name)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_ledger_checks_its_reruns(name):
    code = "\n".join(cell.source for cell in cells(name, "code"))
    calls = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    ledgers = [ast.unparse(call) for call in calls if ast.unparse(call.func) == "Ledger"]
    assert [each for each in ledgers if "strict=True" not in each] == []


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_opens_with_its_verdict_and_outline_and_says_what_it_left_out(name):
    headings = re.findall(r"^## (.*)", prose(name), re.M)
    assert (headings[0], "Not attempted" in headings) == ("Verdict", True)
    assert any("ledger.outline(" in cell.source for cell in cells(name, "code")[:4])


def globals_read(table):
    own = {s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global()}
    return own.union(*map(globals_read, table.get_children()))


@pytest.mark.parametrize("name", LECTURES)
def test_visible_code_and_solutions_need_nothing_folded_but_imports_and_what_is_recalled(name):
    """A `recap` repeats an earlier lecture's code. Its names count if the text gives them."""
    known = set(dir(builtins))
    for cell in cells(name, "code"):
        if "recap" in tags(cell):
            defined = symtable.symtable(cell.source, name, "exec").get_identifiers()
            known |= set(defined) & set(re.findall(r"`(\w+)", prose(name)))
        if {"hide-input", "claims"} & set(tags(cell)):
            nodes = ast.walk(ast.parse(cell.source))
            known |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
            continue
        table = symtable.symtable(cell.source, name, "exec")
        known |= {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        assert globals_read(table) - known == set(), cell.source[:60]
