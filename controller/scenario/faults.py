"""Faults as users write them, in a command or in a scenario's events."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from common.errors import InputError, excerpt, suggest
from common.section import Section

FORMS = (
    "link ROUTER ROUTER down|up, router ROUTER down|up, agent ROUTER down|up, "
    "or link ROUTER ROUTER with any of rate=MBIT_S delay=MS loss=SHARE"
)
MOST_MBIT_S = 10_000
MOST_DELAY_MS = 2000
Ends = tuple[str, str]
# Each word that shapes a link has the field of a Shape that it sets, and each unit's factor.
_SHAPES: dict[str, tuple[str, dict[str, float]]] = {
    "rate": ("mbit_s", {"": 1, "kbit": 1e-3, "mbit": 1, "gbit": 1e3, "k": 1e-3, "m": 1, "g": 1e3}),
    "delay": ("delay_ms", {"": 1, "us": 1e-3, "ms": 1, "s": 1e3}),
    "loss": ("loss", {"": 1, "%": 0.01}),
}
_AMOUNT = re.compile(r"(rate|delay|loss)[= ]([0-9]*\.?[0-9]+)(%|[a-z]*?)(?:/s)?(?: |$)")


class Shape(Section):
    """A link's rate, delay and loss in each direction. A value of None is left as it is."""

    mbit_s: float | None = Field(None, ge=0.01, le=MOST_MBIT_S)
    delay_ms: float | None = Field(None, ge=0, le=MOST_DELAY_MS)
    loss: float | None = Field(None, ge=0, le=1)

    def under(self, other: "Shape") -> "Shape":
        return self.model_copy(update=other.model_dump(exclude_none=True))

    def words(self) -> str:
        values = ((word, getattr(self, field)) for word, (field, _) in _SHAPES.items())
        return " ".join(f"{word}={value:g}" for word, value in values if value is not None)


class Fault(NamedTuple):
    """One change to a link, a router or an agent. Bringing a link `up` also removes its shape."""

    kind: Literal["link", "router", "agent"]
    routers: tuple[str, ...]
    change: Literal["down", "up"] | Shape

    def check(self, neighbours: Mapping[str, Sequence[str]]) -> None:
        for name in self.routers:
            if name not in neighbours:
                raise InputError(name, f"is not a router here. {suggest(name, neighbours)}")
        a, b = self.routers[0], self.routers[-1]
        if self.kind == "link" and b not in neighbours[a]:
            raise InputError(b, f"has no link to {a}. {suggest(b, neighbours[a])}")


class Faults(BaseModel):
    """What has been broken on purpose. A link is its two routers, in the order of their names."""

    links: set[Ends] = set()
    routers: set[str] = set()
    agents: set[str] = set()
    shaped: list[tuple[Ends, Shape]] = []

    def after(self, fault: Fault) -> "Faults":
        found = self.model_copy(deep=True)
        shapes = dict(self.shaped)
        ends = min(fault.routers), max(fault.routers)
        if isinstance(fault.change, Shape):
            shapes[ends] = shapes.get(ends, Shape()).under(fault.change)
        elif fault.kind != "link":
            broken = found.routers if fault.kind == "router" else found.agents
            if fault.change == "down":
                broken.add(ends[0])
            else:
                broken.discard(ends[0])
        elif fault.change == "down":
            found.links.add(ends)
        else:
            found.links.discard(ends)
            shapes.pop(ends, None)
        found.shaped = sorted(shapes.items(), key=lambda entry: entry[0])
        return found

    def cuts(self, link: Ends) -> bool:
        return link in self.links or not self.routers.isdisjoint(link)


def parse_fault(words: Sequence[str]) -> Fault:
    match words:
        case ["link", a, b, "down" | "up" as state]:
            return Fault("link", (a, b), "down" if state == "down" else "up")
        case ["router" | "agent" as kind, name, "down" | "up" as state]:
            change: Literal["down", "up"] = "down" if state == "down" else "up"
            return Fault("router" if kind == "router" else "agent", (name,), change)
        case ["link", a, b, *rest] if rest:
            return Fault("link", (a, b), _shape(" ".join(rest).casefold()))
    raise InputError("fault", f"is written as {FORMS}.")


def _shape(text: str) -> Shape:
    amounts = _AMOUNT.findall(text[:200])
    if _AMOUNT.sub("", text[:200]) or any(
        unit not in _SHAPES[word][1] for word, _, unit in amounts
    ):
        raise InputError("fault", f"cannot have {excerpt(text)}. It is written as {FORMS}.")
    values = {
        _SHAPES[word][0]: float(amount) * _SHAPES[word][1][unit] for word, amount, unit in amounts
    }
    try:
        return Shape(**values)
    except ValidationError:
        limits = (
            "0.01 to 10,000 Mbit/s, a delay of up to 2,000 ms, and a loss of 0 to 1, or like 5%"
        )
        raise InputError(
            "fault", f"cannot have {excerpt(text)}. Give a rate of {limits}."
        ) from None
