"""Policies by name: the built-in ones, those of plug-in files, and those of other packages."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, NamedTuple, TypeVar, cast

from common.errors import raised, suggest
from common.shapes import Shape

Policy = TypeVar("Policy")


class PluginFile(NamedTuple):
    """A plug-in file with its source, so that workers and a testbed are blind to later edits."""

    path: str
    source: str


class Offer(NamedTuple):
    file: PluginFile
    policy: Callable[..., object]


# This process's plug-in files offer these policies, by name.
OFFERED: dict[str, Offer] = {}


def loaded_files() -> tuple[PluginFile, ...]:
    return tuple(dict.fromkeys(offer.file for offer in OFFERED.values()))


class Registry(Generic[Policy]):
    def __init__(self, group: str, shape: Shape, built_in: dict[str, Policy]) -> None:
        self.group = group
        self.shape = shape
        self.built_in = frozenset(built_in)
        self._loaded = dict(built_in)

    def names(self) -> list[str]:
        installed = sorted(entry_points(group=self.group).names)
        return list(dict.fromkeys([*self._loaded, *filter(self.file, OFFERED), *installed]))

    def has(self, name: str) -> bool:
        return name in self._loaded or bool(self.file(name) or self.entry_point(name))

    def file(self, name: str) -> PluginFile | None:
        """The plug-in file that offers a policy of this kind by that name, if any does."""
        offer = OFFERED.get(name)
        return offer.file if offer and self.shape.fits(offer.policy) else None

    def entry_point(self, name: str) -> EntryPoint | None:
        """The entry point of the installed plug-in of that name, if there is one."""
        found = () if name in self.built_in else entry_points(group=self.group, name=name)
        return next(iter(found), None)

    def check(self, name: str) -> str:
        """Return a known policy's name, or raise a ValueError that suggests a known one."""
        if file := self.file(name):
            if name in self.built_in:
                raise ValueError(f"{name!r} is built in, and in {file.path} too. Rename yours.")
        elif name not in self._loaded:
            found = self.entry_point(name)
            if found is None and (offer := OFFERED.get(name)):
                wrong = f"{name!r} in {offer.file.path} has the wrong shape for this key."
                raise ValueError(f"{wrong} Write it as: {self.shape.written(name)}")
            if found is None:
                raise ValueError(f"{name!r} is not known. {suggest(name, self.names())}")
            try:
                self._loaded[name] = found.load()
            except Exception as error:  # Importing runs the user's code, which may raise anything.
                raise ValueError(f"{name!r} does not load: {raised(error)} Mend it.") from error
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
        if name in self._loaded and name not in OFFERED:  # Every plan asks this many times.
            return self._loaded[name]
        self.check(name)
        return cast(Policy, OFFERED[name].policy) if self.file(name) else self._loaded[name]
