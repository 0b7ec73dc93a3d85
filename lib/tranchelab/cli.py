"""The `tranchelab` command."""

import argparse
import re
import signal
import sys
from collections.abc import Sequence
from importlib import metadata

from tranchelab._start import IS_COMMAND
from tranchelab.desk.commands import build, chapter, new, number, price, printing, risk
from tranchelab.desk.commands.streams import guarded_streams

_COMMANDS = {
    "new": new,
    "build": build,
    "print": printing,
    "chapter": chapter,
    "number": number,
    "price": price,
    "risk": risk,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with guarded_streams():
        try:
            if IS_COMMAND:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            return _run(sys.argv[1:] if arguments is None else arguments)
        except KeyboardInterrupt:
            print("\ntranchelab: interrupted", file=sys.stderr)
            return 130


def _run(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="tranchelab", description="Monte Carlo for Credit Portfolios", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=metadata.version("tranchelab"))
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        summary = module.SUMMARY
        module.add(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    options = parser.parse_args(_values_marked(arguments))
    return int(_COMMANDS[options.command].run(options, commands.choices[options.command]))


def _values_marked(arguments: Sequence[str]) -> list[str]:
    """argparse takes -1e-3, or -old after -p NAME, for an option, unless it holds a space."""
    marked = list(arguments)
    for k, text in enumerate(arguments):
        follows_name = k >= 2 and arguments[k - 2] in ("-p", "--parameters")
        is_number = re.fullmatch(r"-(\d+\.?\d*|\.\d+)[eE][-+]?\d+", text)
        if is_number or (follows_name and text.startswith("-") and not text.startswith("--")):
            marked[k] = " " + text
    return marked
