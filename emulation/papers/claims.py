"""The rules by which a published figure and ours agree, each with its reason."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from emulation.reports.document import Claim

Kind = Literal["test", "calibration", "assumption"]


class Margin(NamedTuple):
    """How far our figure may be from the published one, and the reason for allowing that.

    `size` is a difference of shares, or if `relative`, a share of the published figure.
    """

    size: float
    reason: str
    relative: bool = False

    def __str__(self) -> str:
        if self.relative:
            return f"{self.size:.0%}"
        unit = "point" if self.size == 0.01 else "points"
        return f"{self.size * 100:g} {unit}"


def judged(
    claim: str,
    published: str,
    ours: str,
    agrees: object,
    test: str,
    reason: str,
    kind: Kind = "test",
    cause: str = "",
) -> Claim:
    """A claim with its verdict. `cause` explains a disagreement, and is otherwise dropped."""
    return Claim(claim, published, ours, test, bool(agrees), kind, reason, "" if agrees else cause)


def near(
    claim: str,
    published: float | Sequence[float],
    ours: float | Sequence[float],
    margin: Margin,
    unit: str = "%",
    kind: Kind = "test",
    cause: str = "",
) -> Claim:
    """A claim that each of our figures is within the margin of the published one.

    With the unit %, the figures are given as shares.
    """
    theirs, our_values = (
        list(one) if isinstance(one, Sequence) else [one] for one in (published, ours)
    )
    agrees = all(
        abs(b - a) <= margin.size * (abs(a) if margin.relative else 1) + 1e-12
        for a, b in zip(theirs, our_values, strict=True)
    )
    if unit == "%":
        stated = listed([f"{100 * a:.4g}" for a in theirs]) + "%"
        found = listed([f"{100 * b:.1f}" for b in our_values]) + "%"
    else:
        figures = [f"{b:,.0f}" if b >= 100 else f"{b:.3g}" for b in our_values]
        stated = f"{listed([f'{a:,g}' for a in theirs])} {unit}".strip()
        found = f"{listed(figures)} {unit}".strip()
    test = f"each within {margin}" if len(our_values) > 1 else f"within {margin}"
    return judged(claim, stated, found, agrees, test, margin.reason, kind, cause)


def exceeds(
    claim: str,
    published: str,
    ours: str,
    lead: float,
    margin: Margin,
    kind: Kind = "test",
    cause: str = "",
) -> Claim:
    """A claim that one figure is above another. `lead` is by how much it is in our runs."""
    test = f"by over {margin}"
    return judged(claim, published, ours, lead > margin.size, test, margin.reason, kind, cause)


def listed(texts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def span(shares: Sequence[float]) -> str:
    return f"{min(shares):.1%} to {max(shares):.1%}"
