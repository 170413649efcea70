"""Policies by name: the built-in ones, and those that other packages add by entry point."""

from importlib.metadata import entry_points
from typing import Generic, TypeVar

from common.errors import suggest

Policy = TypeVar("Policy")


class Registry(Generic[Policy]):
    def __init__(self, group: str, built_in: dict[str, Policy]) -> None:
        self.group = group
        self._loaded = dict(built_in)

    def names(self) -> list[str]:
        return list(dict.fromkeys([*self._loaded, *sorted(entry_points(group=self.group).names)]))

    def check(self, name: str) -> str:
        """For validators: the name itself, or a ValueError that suggests a known one."""
        if name not in self._loaded:
            found = entry_points(group=self.group, name=name)
            if not found:
                raise ValueError(f"{name!r} is not known. {suggest(name, self.names())}")
            try:
                self._loaded[name] = found[name].load()
            except (ImportError, AttributeError) as error:
                raise ValueError(f"{name!r} does not load ({error}). Reinstall it.") from error
        return name

    def __getitem__(self, name: str) -> Policy:
        return self._loaded[self.check(name)]
