"""What a report is made of, apart from how it is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from common.shown import Shown

Interval = tuple[float, float] | None


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, object]]) -> "Table":
        """Make a table from one or more rows that give each cell under its heading."""
        return cls(list(rows[0]), [list(row.values()) for row in rows])


@dataclass(frozen=True)
class Chart:
    """A chart, in which each series has one value per `x`. With `percent`, values are shares.

    The kind `rows` is stacked bars on their side, so that each has room for a name. `dots` are not
    joined, and stand beside their names if `x` has names. `intervals` are by series, and
    `x_intervals` by `x`.
    """

    title: str
    x_label: str
    y_label: str
    x: Sequence[float] | Sequence[str]
    series: Mapping[str, Sequence[float | None]]
    kind: Literal["line", "bar", "stack", "rows", "dots"] = "line"
    percent: bool = False
    log_x: bool = False
    intervals: Mapping[str, Sequence[Interval]] = field(default_factory=dict)
    x_intervals: Sequence[Interval] = ()
    x_percent: bool = False


class Line(NamedTuple):
    """A link between two named points. It is dotted if it has no `value`."""

    source: str
    target: str
    value: float | None


@dataclass(frozen=True)
class MapChart(Chart):
    """A map, whose `points` have a longitude and a latitude.

    Its lines are coloured by their values, from 0 to `most`.
    """

    points: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    lines: Sequence[Line] = ()
    most: float = 1


@dataclass(frozen=True)
class Part:
    title: str
    text: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()


@dataclass(frozen=True)
class Claim:
    """A published figure beside Sunward's. `agrees` is computed, by the rule that `test` states.

    A calibration helped to choose an input or a reading, and an assumption follows from one of
    Sunward's own. Neither is evidence, so only tests are counted. `reason` is why the rule allows
    what it does, and `cause` why the figures differ, where they do and that is known.
    """

    claim: str
    published: str
    ours: str
    test: str
    agrees: bool
    kind: Literal["test", "calibration", "assumption"] = "test"
    reason: str = ""
    cause: str = ""


@dataclass(frozen=True)
class Tally:
    tested: int
    agree: int
    differ_with_cause: int
    differ_without_cause: int

    @classmethod
    def of(cls, claims: Sequence[Claim]) -> "Tally":
        tests = [claim for claim in claims if claim.kind == "test"]
        causes = [bool(claim.cause) for claim in tests if not claim.agrees]
        return cls(len(tests), len(tests) - len(causes), sum(causes), causes.count(False))

    def __str__(self) -> str:
        return (
            f"Of {self.tested} tests, {self.agree} agree, {self.differ_with_cause} differ for a "
            f"known cause and {self.differ_without_cause} for none that is known. Calibrations "
            "and assumptions are not counted."
        )


@dataclass(frozen=True, repr=False)
class Report(Shown):
    title: str
    parts: Sequence[Part]
    claims: Sequence[Claim] = field(default=())

    @property
    def tally(self) -> Tally:
        return Tally.of(self.claims)

    @property
    def charts(self) -> list[Chart]:
        return [chart for part in self.parts for chart in part.charts]


def claims_table(claims: Sequence[Claim], explained: bool = True) -> Table:
    """A row for each claim. Unless `explained`, the cause and the test's reason are left out."""
    headings = ["Claim", "Kind", "Published", "Ours", "Test", "Verdict", "Cause", "Why this test"]
    rows = [
        [
            claim.claim,
            claim.kind,
            claim.published,
            claim.ours,
            claim.test,
            "agrees" if claim.agrees else "DISAGREES",
            claim.cause,
            claim.reason,
        ]
        for claim in claims
    ]
    shown = slice(None if explained else -2)
    return Table(headings[shown], [row[shown] for row in rows])
