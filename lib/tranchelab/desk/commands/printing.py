"""`tranchelab print`: PDFs of the built book."""

import argparse
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from tranchelab.build.folders import BuildError
from tranchelab.desk.commands.in_book import in_book

SUMMARY = "print the built lectures, their exercises and solutions, and the book, to _build/pdf"


def add(parser: argparse.ArgumentParser) -> None:
    """The options."""
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="CHAPTER",
        help="print this chapter and the pages under it, and not the book (may be repeated)",
    )
    parser.add_argument(
        "--student", action="store_true", help="print the students' site, to _build/student/pdf"
    )
    parser.add_argument(
        "--paper", choices=["A4", "letter"], default="A4", help="its size (default: A4)"
    )


def run(options: argparse.Namespace, parser: argparse.ArgumentParser) -> int:
    """Print the last build."""
    return in_book(partial(_print, options))


def _print(options: argparse.Namespace) -> None:
    if not all(map(find_spec, ("playwright", "pypdf"))):
        raise BuildError(
            "printing needs the package's `print` extra: repeat your pip install with it added, "
            'as in pip install ".[book,print]"'
        )
    from tranchelab.build.printing import print_book
    from tranchelab.build.project import Project
    from tranchelab.build.settings import Settings

    project = Project.find(Path.cwd())
    output = project.output / "student" if options.student else project.output
    title = Settings.read(project.root).title
    only = project.pages_of(options.only)
    print(f"The PDFs are in {print_book(project.root, output, title, only, options.paper)}")
