"""What a policy of each kind takes and gives, so that one of another kind is refused."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

# Where a function uses these words, they tell one kind from another with as many arguments.
_TELLING = ("situation", "reach", "routes", "paths", "serving", "placement")


@dataclass(frozen=True)
class Shape:
    """A function that `takes` those arguments and `gives` that type, or a subclass of `base`."""

    takes: tuple[str, ...] = ()
    gives: str = ""
    base: type | None = None

    def written(self, name: str) -> str:
        name = name.replace("-", "_")
        if self.base:
            return f"class {name}({self.base.__name__})"
        return f"def {name}({', '.join(self.takes)}) -> {self.gives}"

    @lru_cache(maxsize=256)  # noqa: B019 - there are five, and they last
    def fits(self, policy: Callable[..., object]) -> bool:
        if isinstance(policy, type) or self.base:
            return isinstance(policy, type) and issubclass(policy, self.base or ())
        try:
            signature = inspect.signature(policy)
            given = signature.bind_partial(*self.takes).arguments
        except (TypeError, ValueError):
            return False
        lacking = any(
            name not in given and each.default is each.empty and each.kind < each.VAR_POSITIONAL
            for name, each in signature.parameters.items()
        )
        gives = getattr(signature.return_annotation, "__name__", str(signature.return_annotation))
        said = [*zip(given, self.takes, strict=False), (gives.lower(), self.gives.lower())]
        return not lacking and all(word == ours or word not in _TELLING for word, ours in said)
