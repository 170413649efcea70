"""One module per family of formats. Each `parse` returns None for a file that is not its own."""

from collections.abc import Callable

from common.inputs.sheet import Sheet
from weather.formats import epw, nsrdb, plain, srw, tmy2, tmy3
from weather.formats.parsed import Parsed

# From the most distinctive to the least.
PARSERS: tuple[Callable[[Sheet], Parsed | None], ...] = (
    epw.parse,
    tmy3.parse,
    tmy2.parse,
    srw.parse,
    nsrdb.parse,
    plain.parse,
)
