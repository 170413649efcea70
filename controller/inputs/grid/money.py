"""The units of a price: a currency or its hundredth, for some amount of energy."""

import re
import unicodedata
from dataclasses import dataclass

_DOLLARS = frozenset({"usd", "cad", "aud", "nzd", "sgd", "hkd", "twd", "mxn", "clp", "cop", "ars"})
_CROWNS = frozenset({"sek", "nok", "dkk", "isk"})
_CODES = _DOLLARS | _CROWNS | {"eur", "gbp", "chf", "pln", "czk", "huf", "ron", "bgn", "try", "uah"}
_CODES |= {"rub", "jpy", "cny", "krw", "inr", "idr", "myr", "php", "thb", "vnd", "brl", "zar"}
_CODES |= {"ils", "aed", "sar"}
# In these, a kWh costs well under one unit, so a far higher price hints at a wrong heading.
_STRONG = frozenset({"usd", "cad", "aud", "nzd", "sgd", "eur", "gbp", "chf"})


def _spelled(*meanings: tuple[str, frozenset[str] | str]) -> dict[str, frozenset[str]]:
    return {
        word: frozenset({codes}) if isinstance(codes, str) else codes
        for words, codes in meanings
        for word in words.split()
    }


_WHOLE = _spelled(
    *((code, code) for code in _CODES),
    ("$ dollar dollars", _DOLLARS),
    ("us$", "usd"),
    ("a$ au$", "aud"),
    ("c$ ca$", "cad"),
    ("nz$", "nzd"),
    ("r$", "brl"),
    ("€ euro euros", "eur"),
    ("£", "gbp"),
    ("¥", frozenset({"jpy", "cny"})),
    ("yen", "jpy"),
    ("₹", "inr"),
    ("zł", "pln"),
    ("kr", _CROWNS),
)
_HUNDREDTHS = _spelled(
    ("c ct cts cent cents ¢", _DOLLARS | {"eur", "chf", "zar"}),
    ("eurct eurcent eurcents eurocent eurocents €ct €c €cent", "eur"),
    ("usc uscent uscents usdcent usdcents us¢", "usd"),
    ("p pence gbx", "gbp"),
    ("öre øre ore", _CROWNS),
)
_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6}
_KWH |= {"kwhr": 1.0, "mwhr": 1e3, "kilowatthour": 1.0, "megawatthour": 1e3}

MONEY = "|".join(map(re.escape, sorted({*_WHOLE, *_HUNDREDTHS})))
ENERGY = "|".join(_KWH)
_UNIT = re.compile(rf"(?:in)?({MONEY})?(?:(?:per)?({ENERGY}))?")


@dataclass(frozen=True)
class Currency:
    """The currencies that a text may mean, as `$` and `ct` each fit several."""

    codes: frozenset[str]
    written: str = ""

    def shared_with(self, other: "Currency") -> "Currency | None":
        """What fits both, in the words of the more exact one, or None if they disagree."""
        codes = self.codes & other.codes
        exact = min(self, other, key=lambda currency: len(currency.codes))
        return Currency(codes, exact.written) if codes else None

    @property
    def may_be_strong(self) -> bool:
        return not self.codes.isdisjoint(_STRONG)


ANY_CURRENCY = Currency(_CODES)


@dataclass(frozen=True)
class Unit:
    """A price's unit. `size` is 1 for a currency and 0.01 for its cents. None is left unsaid."""

    currency: Currency = ANY_CURRENCY
    size: float | None = None
    kwh: float | None = None

    @classmethod
    def of(cls, money: str | None, energy: str | None) -> "Unit":
        """The unit of a match of `MONEY` and one of `ENERGY`."""
        kwh = _KWH[energy] if energy else None
        if not money:
            return cls(kwh=kwh)
        currency = Currency(
            (_WHOLE | _HUNDREDTHS)[money], money.upper() if money in _CODES else money
        )
        return cls(currency, 1 if money in _WHOLE else 0.01, kwh)

    def joined(self, other: "Unit") -> "Unit | None":
        """All that the two say together, or None if they disagree."""
        currency = self.currency.shared_with(other.currency)
        pairs = (self.size, other.size), (self.kwh, other.kwh)
        if currency is None or any(len(set(pair) - {None}) > 1 for pair in pairs):
            return None
        return Unit(currency, self.size or other.size, self.kwh or other.kwh)


def squeezed(text: str) -> str:
    """A text without case, spacing or punctuation. Unlike `folded`, it keeps signs of currency."""
    # Only its case tells `GBp`, which is pence, from pounds.
    lower = unicodedata.normalize("NFKC", text[:200]).replace("GBp", "pence").casefold()
    return "".join(sign for sign in lower if sign.isalnum() or unicodedata.category(sign) == "Sc")


def parse_unit(text: str) -> Unit | None:
    """The unit that a text such as `EUR/MWh`, `ct` or `per kWh` names, or None if it is none."""
    found = _UNIT.fullmatch(squeezed(text))
    return Unit.of(found[1], found[2]) if found and "%" not in text else None
