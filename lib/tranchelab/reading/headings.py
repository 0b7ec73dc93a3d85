"""What a column's heading says: its role, and any tenor and unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

from tranchelab.reading.sheets import Cell, PortfolioFileError

RISKS = ("pd", "hazard", "spread")
ROLES = ("name", *RISKS, "notional", "weight", "lgd", "recovery", "loading")

# In order of preference. Words for units, currencies and tenors are taken out first.
_NAMES = (
    "name|ticker|(company|issuer|obligor|borrower|counterparty|entity|reference entity|firm"
    "|credit|customer|client|debtor|loan|short|security|bond)( ?name)?"
    "|((company|issuer|obligor|borrower|counterparty|entity|customer|client|loan|facility) ?)?id"
    "|symbol|isin|cusip"
)
_PATTERNS = {
    "name": _NAMES,
    "pd": (
        "((annual|cumulative|cum) )?(pd|(probability|prob)( of)? default|default "
        "(probability|prob|rate))"
    ),
    "hazard": "hazard( ?rate)?|(default )?intensity|lambda",
    "spread": "((cds|par|credit|mid) ?)*spreads?( mid)?|cds",
    "notional": "(notional|exposure|principal)( amount)?|ead|exposure at default|amount|nominal"
    "|face( value| amount)?|par( value| amount)|(outstanding )?balance|outstanding|size",
    "weight": "((index|portfolio) )?(weight|weighting|wt)",
    "lgd": "lgd|loss given default|(loss )?severity",
    "recovery": "(assumed )?(recovery|rec|recov)( ?rate)?|rr",
    "loading": r"((factor )?loadings?|beta) ?(\w+ ?)*|(\w+ )+(loading|beta)|factor ?\d+|factor \w+",
}
_UNITS = {
    "%": r"%|\b(pct|percent(age)?|per cent)\b",
    "bp": r"\b(bps?|basis points?)\b",
    "fraction": r"\b(fraction|decimal)\b",
}
_FILLER = r"\b(in|usd|eur|gbp|chf|jpy|cad|aud|k|m|mm|mn|mio|bn|000s?|millions?|thousands?|p a)\b"
_TENOR = r"(?<![\d.])(\d+(?:\.\d+)?) ?(?:(y|yrs?|years?)|m|mo|mths?|months?)\b"
_WORDS = {"one": "1", "two": "2", "three": "3", "five": "5", "seven": "7", "ten": "10"}


@dataclass(frozen=True)
class Column:
    """A heading that we know. `chosen` says that the caller named it."""

    index: int
    heading: str
    role: str
    tenor: float | None = None
    unit: str | None = None
    chosen: bool = False

    def __str__(self) -> str:
        return f"column {self.heading!r}" if self.heading else f"column {self.index + 1}"


def understand(index: int, heading: str) -> Column | None:
    """The column with this heading, or None if it is not one of ours."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading)).lower()
    text = re.sub(r"(?<=[a-z])(?=\d)", " ", re.sub(r"[^\w%.]+|_|\.(?!\d)", " ", text))
    text = re.sub(rf"\b({'|'.join(_WORDS)})(?= year)", lambda word: _WORDS[word[1]], text)
    unit = next((name for name, pattern in _UNITS.items() if re.search(pattern, text)), None)
    found, tenor = re.search(_TENOR, text), None
    if found and float(found[1]) > 0:
        tenor = float(found[1]) / (1 if found[2] else 12)
    for pattern in (_TENOR, *_UNITS.values(), _FILLER):
        text = " ".join(re.sub(pattern, " ", text).split())
    if tenor and not text:
        return Column(index, heading, "spread", tenor, unit)
    role = next((role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, text)), None)
    return Column(index, heading, role, tenor if role in RISKS else None, unit) if role else None


def columns_of(header: list[Cell], mapping: Mapping[str, str | None]) -> list[Column]:
    """The columns that the header and the caller's mapping name between them."""
    headings = [text_of(cell) for cell in header]
    folded, meanings = [_folded(each) for each in headings], {}
    for key, value in mapping.items():
        key, back = str(key), _folded(str(value))
        # {"pd": "Prob"} says the same as {"Prob": "pd"}.
        swap = value is not None and back in folded and understand(0, key)
        if swap and (_folded(key) not in folded or not understand(0, str(value))):
            key, value = str(value), key
        meanings[_folded(key)] = value
    columns = []
    for index, heading in enumerate(headings):
        if folded[index] not in meanings:
            columns.append(understand(index, heading))
        elif (meaning := meanings[folded[index]]) is not None:
            if (column := understand(index, str(meaning))) is None:
                raise PortfolioFileError(
                    f"`columns` calls {heading!r} {meaning!r}, which is not one of "
                    f"{', '.join(ROLES)}. A tenor and a unit may follow, as in 'spread 5y bp'"
                )
            columns.append(replace(column, heading=heading, chosen=True))
    return [column for column in columns if column]


def unmatched(header: list[Cell], mapping: Mapping[str, str | None]) -> list[str]:
    """The entries of the mapping that name no heading."""
    folded = {_folded(text_of(cell)) for cell in header}
    return [
        f"{key}={value}"
        for key, value in mapping.items()
        if _folded(str(key)) not in folded
        and not (_folded(str(value)) in folded and understand(0, str(key)))
    ]


def text_of(cell: Cell) -> str:
    """A cell as text. A whole number has no decimal point."""
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else f"{cell:.16g}"


def _folded(heading: str) -> str:
    return " ".join(heading.casefold().split())
