"""`tranchelab print`, on a toy book and on one real lecture."""

import re
import shutil

import pytest
from pypdf import PdfReader
from running import tranchelab
from toy_book import write_lecture

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("printing")]


@pytest.fixture(scope="module")
def printed(browser, tmp_path_factory):
    folder = write_lecture(tmp_path_factory.mktemp("my #1 course"))
    for command in ("build", "print", "build --student", "print --student --paper letter"):
        result = tranchelab(folder, *command.split())
        assert result.returncode == 0, result.stderr
    return folder / "_build"


def sheets(path):
    return [" ".join(sheet.extract_text().split()) for sheet in PdfReader(path).pages]


def test_each_print_holds_its_own_part(printed):
    parts = "Some prose", "got 2", "Add three and four", "It is seven", "answer = 3 + 4"
    for name, expected in {
        "talk": [True, True, True, False, False],
        "talk-exercises": [False, False, True, False, False],
        "talk-solutions": [False, False, True, True, True],
    }.items():
        text = " ".join(sheets(printed / "pdf" / f"{name}.pdf"))
        assert [part in text for part in parts] == expected, name
    assert not (printed / "pdf" / "first-exercises.pdf").exists()


def test_the_books_contents_and_bookmarks_give_the_numbers_on_its_pages(printed):
    path = printed / "pdf" / "whole-book.pdf"
    pages = sheets(path)
    assert all(text.endswith(f" {k}") for k, text in enumerate(pages, 1))
    lecture, solutions = map(int, re.findall(r"3\. A talk (\d+)", pages[0]))
    assert "Some prose" in pages[lecture - 1]
    assert "It is seven" in pages[solutions - 1]
    book = PdfReader(path)
    marks = {mark.title: book.get_destination_page_number(mark) + 1 for mark in book.outline}
    assert (marks["3. A talk"], marks["Solutions: 3. A talk"]) == (lecture, solutions)
    links = [each.get_object() for page in book.pages for each in page.get("/Annots", [])]
    assert [each for each in links if "file:" in str(each.get("/A"))] == []


def test_the_students_prints_have_no_solution(printed):
    files = sorted((printed / "student" / "pdf").iterdir())
    names = ["first", "second", "talk-exercises", "talk", "whole-book"]
    assert [path.stem for path in files] == names
    assert [path for path in files if "seven" in " ".join(sheets(path))] == []
    assert PdfReader(files[0]).pages[0].mediabox.width == 8.5 * 72


def test_without_chromium_or_a_build_it_says_what_to_do(printed, tmp_path, monkeypatch):
    before = (printed / "pdf" / "talk.pdf").read_bytes()
    assert "Run `tranchelab build` first" in tranchelab(write_lecture(tmp_path), "print").stderr
    monkeypatch.delenv("CHROMIUM", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    result = tranchelab(printed.parent, "print")
    assert (result.returncode, "apt install chromium" in result.stderr) == (1, True)
    monkeypatch.setenv("CHROMIUM", "no such browser")
    assert "no such program" in tranchelab(printed.parent, "print").stderr
    assert (printed / "pdf" / "talk.pdf").read_bytes() == before


def test_a_real_lecture_prints_with_its_formulas_and_its_explorer(browser, built_book, tmp_path):
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(built_book / name, tmp_path)
    shutil.copytree(built_book / "book", tmp_path / "book")
    (tmp_path / "_build").mkdir()
    (tmp_path / "_build" / "html").symlink_to(built_book / "_build" / "html")
    result = tranchelab(tmp_path, "print", "--only", "gordy-juneja-tranche")
    assert result.returncode == 0, result.stderr
    assert len(list((tmp_path / "_build" / "pdf").iterdir())) == 3
    text = " ".join(sheets(tmp_path / "_build" / "pdf" / "gordy-juneja-tranche.pdf"))
    assert "Single trials" in text  # the explorer's legend, which its script draws
    assert "\\mathbb" not in text
    assert "Worked solution" not in text
