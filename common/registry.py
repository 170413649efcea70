"""Policies by name: the built-in ones, and those that other packages add by entry point."""

from importlib.metadata import EntryPoint, entry_points
from typing import Generic, TypeVar

from common.errors import raised, suggest

Policy = TypeVar("Policy")


class Registry(Generic[Policy]):
    def __init__(self, group: str, built_in: dict[str, Policy]) -> None:
        self.group = group
        self.built_in = frozenset(built_in)
        self._loaded = dict(built_in)

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._loaded, *sorted(entry_points(group=self.group).names)]))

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

    def __getitem__(self, name: str) -> Policy:
        return self._loaded[self.check(name)]
