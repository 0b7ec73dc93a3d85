"""Reading a portfolio as people really save one. Nothing is guessed or dropped in silence."""

from tranchelab.reading.pools import read_portfolio
from tranchelab.reading.sheets import PortfolioFileError

__all__ = ["PortfolioFileError", "read_portfolio"]
