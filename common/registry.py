"""Policies by name: the built-in ones, those that plug-ins offer, and those of other packages."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, Protocol, TypeVar, cast

from common.errors import raised, suggest
from common.shapes import Shape

Policy = TypeVar("Policy")


class Plugin(Hashable, Protocol):
    """A user's file or function."""

    @property
    def origin(self) -> str:
        """What a message calls the plug-in: its file's path, or "the function NAME"."""

    @property
    def digest(self) -> str:
        """The SHA-256 of the plug-in's own code, by which an edit is noticed."""

    @property
    def imports(self) -> Iterable[str]:
        """The top-level modules that the plug-in imports, whose code the digest leaves out."""

    def load(self) -> dict[str, Callable[..., object]]:
        """Run the plug-in's code if need be, and give the policies that it offers, by name."""

    def copied(self) -> "Plugin":
        """The plug-in as it is now, as plain data. Each `load` of that makes new globals."""


@dataclass(frozen=True, eq=False)
class Offer:
    """A policy that a plug-in offers to every registry whose shape it fits."""

    plugin: Plugin
    policy: Callable[..., object]
    _fits: dict[Shape, bool] = field(default_factory=dict)

    def fits(self, shape: Shape) -> bool:
        if shape not in self._fits:  # Every plan asks this many times.
            self._fits[shape] = shape.fits(self.policy)
        return self._fits[shape]


@dataclass(frozen=True, eq=False)
class Loaded:
    """The `offers` by name, and the `installed` policies by entry-point group and name.

    `digests` remembers what the plug-ins' code on disk was when it was first run.
    """

    offers: dict[str, Offer] = field(default_factory=dict)
    installed: dict[tuple[str, str], Any] = field(default_factory=dict)
    digests: dict[object, str] = field(default_factory=dict)


# These serve the whole process, but for a run that has its own. Dask makes runs in threads.
OF_THE_PROCESS = Loaded()
LOADED: ContextVar[Loaded] = ContextVar("loaded", default=OF_THE_PROCESS)


def loaded_plugins() -> tuple[Plugin, ...]:
    return tuple(dict.fromkeys(offer.plugin for offer in LOADED.get().offers.values()))


@dataclass(frozen=True)
class Installed:
    """A policy that an installed `package` names as an entry point, such as `mine:policy`.

    importlib's own record will not do, as a backport may put another class in its place.
    """

    group: str
    name: str
    value: str
    package: str | None

    def copied(self) -> "Installed":
        return self

    def load(self) -> None:
        try:
            policy = EntryPoint(self.name, self.value, self.group).load()
        except Exception as error:  # Importing runs the user's code, which may raise anything.
            raise ValueError(f"{self.name!r} does not load: {raised(error)} Mend it.") from error
        LOADED.get().installed[self.group, self.name] = policy


# A run's policies come from files and functions, and from installed packages.
AnyPlugin = Plugin | Installed


class Registry(Generic[Policy]):
    def __init__(self, group: str, shape: Shape, built_in: dict[str, Policy]) -> None:
        self.group = group
        self.shape = shape
        self.built_in = frozenset(built_in)
        self._policies = dict(built_in)

    def names(self) -> list[str]:
        installed = sorted(entry_points(group=self.group).names)
        offered = filter(self.plugin, LOADED.get().offers)
        return list(dict.fromkeys([*self._policies, *offered, *installed]))

    def has(self, name: str) -> bool:
        return name in self._policies or bool(self.plugin(name) or self.installed(name))

    def name_of(self, policy: object) -> str | None:
        """The name under which a plug-in has offered that very policy, or has had it loaded."""
        loaded = LOADED.get()
        known = {name: each for (_, name), each in loaded.installed.items()}
        known |= {name: offer.policy for name, offer in loaded.offers.items()}
        return next((name for name, each in known.items() if each is policy), None)

    def reserves(self, name: str) -> bool:
        """Whether no plug-in of this kind may have that name."""
        return name in self.built_in

    def plugin(self, name: str) -> Plugin | None:
        """The file or function that offers a policy of this kind by that name, if any does."""
        offer = LOADED.get().offers.get(name)
        return offer.plugin if offer and offer.fits(self.shape) else None

    def installed(self, name: str) -> Installed | None:
        """The installed plug-in of that name, if there is one."""
        for point in () if name in self.built_in else entry_points(group=self.group, name=name):
            return Installed(self.group, name, point.value, point.dist.name if point.dist else None)
        return None

    def check(self, name: str) -> str:
        """Return a known policy's name, or raise a ValueError that suggests a known one."""
        loaded = LOADED.get()
        if plugin := self.plugin(name):
            if self.reserves(name):
                raise ValueError(f"{name!r} is built in, and in {plugin.origin} too. Rename yours.")
        elif name not in self._policies and (self.group, name) not in loaded.installed:
            found = self.installed(name)
            if found is None and (offer := loaded.offers.get(name)):
                wrong = f"{name!r} in {offer.plugin.origin} has the wrong shape for this key."
                raise ValueError(f"{wrong} Write it as: {self.shape.written(name)}")
            if found is None:
                raise ValueError(f"{name!r} is not known. {suggest(name, self.names())}")
            found.load()
        return name

    def keywords(self, name: str) -> dict[str, inspect.Parameter]:
        """A plug-in's keyword-only arguments, which are its own keys."""
        if name in self.built_in:
            return {}
        policy = cast(Any, self[name])
        try:
            parameters = inspect.signature(policy, eval_str=True).parameters
        except NameError:  # The plug-in may import a type only for type checkers.
            parameters = inspect.signature(policy).parameters
        return {
            key: parameter
            for key, parameter in parameters.items()
            if parameter.kind is parameter.KEYWORD_ONLY
        }

    def bound(self, name: str, keys: Mapping[str, object], **offered: object) -> Policy:
        """The policy of that name, bound to those of `keys` and `offered` that it takes."""
        taken = self.keywords(name)
        given = {key: value for key, value in {**keys, **offered}.items() if key in taken}
        return cast(Policy, partial(cast(Any, self[name]), **given)) if given else self[name]

    def __getitem__(self, name: str) -> Policy:
        loaded = LOADED.get()
        if name in self._policies and name not in loaded.offers:  # Every plan asks many times.
            return self._policies[name]
        self.check(name)
        if self.plugin(name):
            return cast(Policy, loaded.offers[name].policy)
        return self._policies.get(name) or cast(Policy, loaded.installed[self.group, name])
