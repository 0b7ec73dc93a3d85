"""What the chapters use to show things: explorers, the ledger, figures and tables.

This needs the `book` extra. Nothing else in the package imports it, apart from the build.
"""

from tranchelab.notebook.answers import check
from tranchelab.notebook.explorer import Explorer
from tranchelab.notebook.inputs import by_scale, data_file, own_file, printed_table
from tranchelab.notebook.ledger import Ledger, LedgerSurprise
from tranchelab.notebook.panels import loss_panel
from tranchelab.notebook.runs import quietly, timed, workers
from tranchelab.notebook.style import COLOURS, DIVERGING, shades, show, subplots
from tranchelab.notebook.tables import plus_minus, rough, table
from tranchelab.notebook.view import Choice, Curve, Map, Panel, Slider, View

__all__ = [
    "COLOURS",
    "DIVERGING",
    "Choice",
    "Curve",
    "Explorer",
    "Ledger",
    "LedgerSurprise",
    "Map",
    "Panel",
    "Slider",
    "View",
    "by_scale",
    "check",
    "data_file",
    "loss_panel",
    "own_file",
    "plus_minus",
    "printed_table",
    "quietly",
    "rough",
    "shades",
    "show",
    "subplots",
    "table",
    "timed",
    "workers",
]
