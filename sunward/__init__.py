"""Sunward runs a content network on sun and wind.

The names in `sunward.api` are offered here. They load on first use, so that commands start fast.
"""

import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sunward.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # `from sunward import options` asks here first, and must not load the API.
        if importlib.util.find_spec(f"{__name__}.{name}") is None:
            api = importlib.import_module("sunward.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module 'sunward' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return importlib.import_module("sunward.api").__all__
