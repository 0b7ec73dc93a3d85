"""The words in which an explorer is declared: its controls, and what it shows."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Slider:
    """A number that the reader varies.

    The built book stops at `values`. With a kernel, the slider covers the same range in steps of
    `step`. `format` is a format specification, such as ".0%". With `log`, a step is that many
    powers of ten.
    """

    label: str
    values: Sequence[float]
    start: float
    _: KW_ONLY
    step: float = 0.01
    format: str = ".2f"
    log: bool = False

    def __post_init__(self) -> None:
        if len(self.values) < 2 or any(a >= b for a, b in pairwise(self.values)):
            raise ValueError(f"{self.label}: values must be two or more, rising, got {self.values}")
        _check_start(self)

    def text(self, value: float) -> str:
        """The value as the reader sees it."""
        return format(value, self.format)


@dataclass(frozen=True)
class Choice:
    """One of a few named options."""

    label: str
    values: Sequence[str]
    start: str

    def __post_init__(self) -> None:
        _check_start(self)


@dataclass(frozen=True)
class Curve:
    """A named series. `colour` is a CSS colour, normally one of `COLOURS`.

    `size` is the diameter of points, in pixels: one number, or one for each point.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: str
    kind: Literal["line", "dashed", "bars", "points"] = "line"
    size: ArrayLike = 10


@dataclass(frozen=True)
class Map:
    """Values on a grid, with a row for each y. Colours run from −`reach` to `reach`."""

    label: str
    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    reach: float


@dataclass(frozen=True)
class Panel:
    """One plot. `shade` is a range of x to highlight. Ranges are in the data's own units."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    _: KW_ONLY
    shade: tuple[float, float] | None = None
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    background: Map | None = None


@dataclass(frozen=True)
class View:
    """What an explorer shows for one setting: plots, and read-outs as finished text."""

    panels: Sequence[Panel]
    readouts: dict[str, str] = field(default_factory=dict)


def _check_start(control: Slider | Choice) -> None:
    if control.start not in control.values:
        raise ValueError(
            f"{control.label}: start must be one of {control.values}, got {control.start!r}"
        )
