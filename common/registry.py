"""Policies by name: the built-in ones, and those that other packages add by entry point."""

import inspect
from collections.abc import Mapping
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Generic, TypeVar, cast

from common.errors import raised, suggest

Policy = TypeVar("Policy")


class Registry(Generic[Policy]):
    def __init__(self, group: str, built_in: dict[str, Policy]) -> None:
        self.group = group
        self.built_in = frozenset(built_in)
        self._loaded = dict(built_in)

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._loaded, *sorted(entry_points(group=self.group).names)]))

    def has(self, name: str) -> bool:
        return name in self._loaded or self.entry_point(name) is not None

    def entry_point(self, name: str) -> EntryPoint | None:
        """None unless it is an installed plug-in."""
        found = () if name in self.built_in else entry_points(group=self.group, name=name)
        return next(iter(found), None)

    def check(self, name: str) -> str:
        """For validators: the name itself, or a ValueError that suggests a known one."""
        if name not in self._loaded:
            found = self.entry_point(name)
            if found is None:
                raise ValueError(f"{name!r} is not known. {suggest(name, self.names())}")
            try:
                self._loaded[name] = found.load()
            except Exception as error:  # importing runs the user's code
                raise ValueError(f"{name!r} does not load: {raised(error)} Mend it.") from error
        return name

    def keywords(self, name: str) -> dict[str, inspect.Parameter]:
        """A plug-in's keyword-only arguments, which are its own keys."""
        if name in self.built_in:
            return {}
        policy = cast(Any, self[name])
        try:
            parameters = inspect.signature(policy, eval_str=True).parameters
        except NameError:  # a type that it imports only for type checkers
            parameters = inspect.signature(policy).parameters
        return {key: own for key, own in parameters.items() if own.kind is own.KEYWORD_ONLY}

    def bound(self, name: str, keys: Mapping[str, object], **offered: object) -> Policy:
        """The policy, with those of these keywords that it takes."""
        taken = self.keywords(name)
        given = {key: value for key, value in {**keys, **offered}.items() if key in taken}
        return cast(Policy, partial(cast(Any, self[name]), **given)) if given else self[name]

    def __getitem__(self, name: str) -> Policy:
        return self._loaded[self.check(name)]
