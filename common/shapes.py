"""What a policy of each kind takes and gives, so that one of another kind is refused."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

# As names of arguments or results, these words tell apart kinds that have as many arguments.
_KIND_WORDS = ("situation", "reach", "routes", "paths", "serving", "placement")


@dataclass(frozen=True)
class Shape:
    """A function that `takes` those arguments and `gives` that type, or a subclass of `base`."""

    takes: tuple[str, ...] = ()
    gives: str = ""
    base: type | None = None

    def written(self, name: str) -> str:
        """The first line of a policy of this shape, for a message."""
        name = name.replace("-", "_")
        if self.base:
            return f"class {name}({self.base.__name__})"
        return f"def {name}({', '.join(self.takes)}) -> {self.gives}"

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
        pairs = [*zip(given, self.takes, strict=False), (gives.lower(), self.gives.lower())]
        of_other_kind = any(word != expected and word in _KIND_WORDS for word, expected in pairs)
        return not lacking and not of_other_kind
