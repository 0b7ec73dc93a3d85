"""A lecture is light, its text is held to its results, and it runs at a reader's own values."""

import ast
import re

import nbformat
import pytest
from running import LECTURES, ROOT, python

from tranchelab.build.markdown import with_links
from tranchelab.build.parameters import defaults
from tranchelab.notebook.claims import NUMBER


def cells(name):
    return nbformat.read(ROOT / "book" / f"{name}.ipynb", as_version=4).cells


def tags(cell):
    return set(cell.metadata.get("tags", []))


def calls(name, *functions):
    code = "\n".join(cell.source for cell in cells(name) if cell.cell_type == "code")
    found = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    return [call for call in found if ast.unparse(call.func) in functions]


def quoted(name):
    return [call.args[0].value for call in calls(name, "claims.numbers", "claims.holds")]


@pytest.mark.parametrize("name", LECTURES)
def test_the_main_line_fits_one_lecture(name):
    main = cells(name)
    main = main[: next(k for k, cell in enumerate(main) if "exercise" in tags(cell))]
    prose = "\n".join(cell.source for cell in main if cell.cell_type == "markdown")
    unseen = r"<!--.*?-->|<details.*?</details>|\$\$.*?\$\$|<a id.*?</a>"
    prose = re.sub(unseen, "", prose, flags=re.S)
    prose = re.sub(r"\$.*?\$", "x", with_links(lambda link: link.text, prose))
    shown = [c for c in main if c.cell_type == "code" and not tags(c) & {"hide-input", "claims"}]
    assert len(prose.split()) <= 3500
    assert sum(bool(line) for cell in shown for line in cell.source.splitlines()) <= 150


@pytest.mark.parametrize("name", LECTURES)
def test_each_claim_quotes_the_page(name):
    prose = "\n".join(cell.source for cell in cells(name) if cell.cell_type == "markdown")
    prose = re.sub("<!--.*?-->", "", prose, flags=re.S)
    assert [words for words in quoted(name) if words not in prose] == []


@pytest.mark.parametrize("name", LECTURES)
def test_each_number_in_the_text_is_in_a_claim(name):
    """But for whole numbers below 100, displayed formulas, and what an exercise gives."""
    text = [cell for cell in cells(name) if cell.cell_type == "markdown"]
    given = [cell.source for cell in text if "exercise" in tags(cell)]
    known = {found[0] for words in (*quoted(name), *given) for found in NUMBER.finditer(words)}
    prose = with_links(lambda link: "", "\n".join(cell.source for cell in text))
    prose = re.sub(r"\$\$.*?\$\$|`.*?`|\*\*(Figure|Algorithm) \S+", "", prose, flags=re.S)
    numbers = {found[0] for found in NUMBER.finditer(prose)}
    assert {
        n for n in numbers - known if not re.fullmatch(r"[-−]?\d\d?|95%|(19|20)\d\d", n)
    } == set()


@pytest.mark.parametrize("name", LECTURES)
def test_the_claims_are_for_the_case_in_the_parameters(name):
    (call,) = calls(name, "Claims")
    (parameters,) = (defaults(cell.source) for cell in cells(name) if "parameters" in tags(cell))
    del parameters["seed"]
    assert {each.arg: ast.literal_eval(each.value) for each in call.keywords} == parameters
    assert all("remove-cell" in tags(cell) for cell in cells(name) if "claims" in tags(cell))


@pytest.mark.slow
@pytest.mark.parametrize("name", LECTURES)
def test_it_runs_alone_in_another_case_and_its_keys_still_hold(name, tmp_path, monkeypatch):
    """Every parameter that is a fraction or a threshold falls by a fifth."""
    monkeypatch.setenv("TQDM_DISABLE", "1")
    (case,) = (defaults(cell.source) for cell in cells(name) if "parameters" in tags(cell))
    fractions = {k: v for k, v in case.items() if type(v) is float and v < 0.9}
    assert any(fractions.values())
    given = {"scale": "quick"} | {key: round(0.8 * value, 6) for key, value in fractions.items()}
    source = ROOT / "book" / f"{name}.ipynb"
    result = python(tmp_path, "-m", "papermill", source, "out.ipynb", "-y", str(given))
    assert result.returncode == 0, result.stderr[-2000:]
    ran = nbformat.read(tmp_path / "out.ipynb", as_version=4)
    outputs = [output for cell in ran.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("not the book's own case" in str(output) for output in outputs) == 1
