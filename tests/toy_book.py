"""A book of two short chapters, for tests of the build."""

import shutil

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from running import ROOT

EXPLORER = """
from tranchelab.notebook import *
ledger = Ledger("first", "A paper")
ledger.number("Table 1", "a", 0.33, exact=1 / 3, rounding=0.005)
ledger.publish("It holds.")
view = lambda y: View([Panel("x", "y", [Curve("line", [0, 1], [0, y], "#000000")])])
Explorer(view, {"y": Slider("y", [1, 2], 1)}, alt="A line")
"""


def write_chapter(folder, name, code, parameters='seed = 1  # any\nscale = "book"'):
    cells = [
        new_markdown_cell(f"# {name}"),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        new_code_cell(code),
    ]
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    notebook = new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, folder / "book" / f"{name}.ipynb")


def write_toy(folder):
    (folder / "book" / "data").mkdir(parents=True)
    (folder / "book" / "data" / "table.csv").write_text("x\n1\n")
    (folder / "book" / "ledger.md").write_text("# Ledger\n\n```{ledger} detail\n```\n")
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text(
        "format: jb-book\nroot: book/ledger\nchapters:\n- file: book/first\n- file: book/second\n"
    )
    write_chapter(folder, "first", EXPLORER)
    write_chapter(
        folder, "second", "print('got', seed + size, scale)", "seed = 1\nscale = 0\nsize = 2"
    )
    return folder


def page(folder, name):
    return (folder / "_build" / "html" / "book" / f"{name}.html").read_text(encoding="utf-8")


TALK = r"""# A talk

<!-- slide: The method -->

Some prose about $x$.

<a id="alg-adding"></a>
**Algorithm ?. Adding.**

1. Take one.
2. Take another.

That was [Algorithm ?](#alg-adding), and [the first chapter](first.ipynb) has more.

> **Result.** Sums grow.

<!-- slide: The run -->
"""
EXERCISE = """## Exercises

<!-- slide: Your turn -->

**Exercise ?. A sum.** Add three and four.

Show your work."""
WORKED = """<!-- slide: The solution -->

<!-- slide-show -->

<details class="worked">
<summary>Worked solution</summary>

It is seven.

</details>"""


def write_lecture(folder, more=""):
    """The toy book, and a third chapter with slides and an exercise."""
    write_toy(folder)
    write_chapter(folder, "talk", "print('got', seed + 1)")
    path = folder / "book" / "talk.ipynb"
    notebook = nbformat.read(path, as_version=4)
    notebook.cells[0].source = TALK + more
    notebook.cells += [
        new_markdown_cell(EXERCISE, metadata={"tags": ["exercise"]}),
        new_markdown_cell(WORKED, metadata={"tags": ["worked"]}),
        new_code_cell("answer = 3 + 4", metadata={"tags": ["solution", "hide-cell"]}),
    ]
    nbformat.write(notebook, path)
    with (folder / "_toc.yml").open("a") as contents:
        contents.write("- file: book/talk\n")
    return folder
