"""What a page's cues put on each slide, and what the build makes of them."""

import re

import pytest
from bs4 import BeautifulSoup
from running import LECTURES, ROOT, tranchelab
from toy_book import page, write_lecture

from tranchelab.build.folders import BuildError
from tranchelab.build.markdown import blocks
from tranchelab.build.storyboard import PAUSE, Slide, storyboard

FORMULA = '<div class="math">x</div>'
CELL = """<div class="cell {}"><div class="cell_input">code</div>
<div class="cell_output"><pre>printed</pre><a><img src="a.png"/></a></div></div>"""


def slides(html):
    return storyboard(BeautifulSoup(html, "html.parser"), Slide("Opening"))


def words(pieces):
    return [BeautifulSoup(piece, "html.parser").get_text().strip() for piece in pieces]


def test_displays_go_on_the_slide_and_prose_in_its_notes_whatever_the_sections():
    opening, slide = slides(
        "<p>before</p><!-- slide-note: plan --><!-- slide: *One*\n- a point\n--><p>why</p>"
        f"<section><h2>Heading</h2>{FORMULA}<ul><li>step</li></ul>{CELL.format('')}</section>"
    )
    assert (words(opening.advice), opening.notes, opening.text) == (["plan"], [], [])
    assert slide.title == "<em>One</em>"
    assert words(slide.text) == ["a point", "x", "step", "printed"]
    assert slide.pictures == ['<a><img src="a.png"/></a>']
    assert words(slide.notes) == ["why", "x"]


def test_show_and_skip_act_on_one_block_only():
    html = f"<!-- slide: A --><!-- slide-show --><p>a</p><p>b</p><!-- slide-skip -->{FORMULA}"
    _, slide = slides(html + "<ol><li>c</li></ol>")
    assert (words(slide.text), words(slide.notes)) == (["a", "c"], ["b", "x"])


@pytest.mark.parametrize("as_tag", [False, True])
def test_a_cell_takes_a_cue_before_it_or_as_its_tag(as_tag):
    def cued(cue):
        cell = CELL.format(f"tag_{cue}") if as_tag else f"<!-- {cue} -->{CELL.format('')}"
        return slides(f"<!-- slide: A -->{cell}")[1]

    assert words(cued("slide-show").text) == ["code", "printed"]
    skipped = cued("slide-skip")
    assert (skipped.text, skipped.pictures, words(skipped.notes)) == ([], [], ["printed"])


def test_a_fold_is_open_in_the_notes_and_loses_its_summary_on_a_slide():
    fold = "<details><summary>Answers</summary><p>yes</p></details>"
    _, slide = slides(f"<!-- slide: A -->{fold}<!-- slide-pause --><!-- slide-show -->{fold}")
    assert slide.notes[0].startswith("<details open")
    assert slide.text == [PAUSE, "<div><p>yes</p></div>"]


def test_nothing_after_an_end_is_kept_until_the_next_slide():
    html = f"<!-- slide: A --><!-- slide-end -->{FORMULA}<!-- slide-text: no --><!-- slide: B -->"
    assert slides(html + "<!-- any remark -->")[1:] == [Slide("A"), Slide("B")]


def test_a_cues_text_stays_text():
    _, slide = slides("<!-- slide: <b>A</b> & B --><!-- slide-text: $a<b$ <script>x</script> -->")
    assert slide.title == "&lt;b&gt;A&lt;/b&gt; &amp; B"
    assert words(slide.text) == [r"\(a<b\) <script>x</script>"]


def test_an_unknown_cue_is_named():
    with pytest.raises(BuildError, match="slide-hide is not a cue"):
        slides("<!-- slide-hide -->")


@pytest.mark.parametrize("name", LECTURES)
def test_our_cues_name_nothing_that_the_contents_could_renumber(name):
    text = (ROOT / "book" / f"{name}.ipynb").read_text(encoding="utf-8")
    prose = "\n".join(piece for _, piece in blocks(text, ".ipynb"))
    cues = "\n".join(re.findall("<!-- slide.*?-->", prose, re.S))
    assert cues.count("<!-- slide:") >= 14
    numbered = r"(?:Figure|Algorithm|Chapter)s? \d|(?<![\w)])\([1-9]\d?\.\d+\)|\]\(\w"
    assert re.findall(numbered, re.sub(r"\$.*?\$", "", cues)) == []


def deck(folder, *inside):
    path = folder.joinpath("_build", *inside, "html", "slides", "talk.html")
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.mark.slow
def test_a_deck_follows_its_run_and_the_students_has_no_solution(tmp_path):
    folder = write_lecture(tmp_path)
    for options in ([], ["--student"]):
        result = tranchelab(folder, "build", "--seed", "41", *options)
        assert result.returncode == 0, result.stderr
    assert 'href="../slides/talk.html"' in page(folder, "talk")
    assert "deck-link" not in page(folder, "first")
    assert [path.name for path in (folder / "_build/html/slides").iterdir()] == ["talk.html"]

    ours, theirs = deck(folder), deck(folder, "student")
    assert "got 42" in ours.select(".face")[2].text
    assert "It is seven" in ours.text
    assert "It is seven" not in str(theirs)
    assert "Add three and four" in theirs.text
    for element in ours.select("[href], [src]"):
        address = (element.get("href") or element["src"]).partition("#")[0]
        assert (folder / "_build/html/slides" / address).is_file(), address

    boxes = BeautifulSoup(page(folder, "talk"), "html.parser").select("article .box")
    assert [" ".join(box.text.split()) for box in boxes] == [
        "Algorithm 3.1. Adding. Take one. Take another.",
        "Result. Sums grow.",
        "Exercise 1. A sum. Add three and four. Show your work.",
    ]


@pytest.mark.slow
def test_a_wrong_cue_fails_the_build_and_names_its_page(tmp_path):
    result = tranchelab(write_lecture(tmp_path, "<!-- slide-hide -->"), "build")
    assert result.returncode == 1
    assert re.search("talk.ipynb.*slide-hide is not a cue", result.stderr)
