"""Read numbers with either decimal mark, deciding from the whole of a file's evidence."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from analytics.arrays import Floats

_SPACERS = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
#: 1,234 or 1.234: a thousand and more, or one and a bit.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    whole = rf"(?:{grouped}|{indian}|\d+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{digits}|inf(?:inity)?)", re.IGNORECASE | re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _tidy(text: str) -> str:
    text = _SPACERS.sub("", text.strip().replace("−", "-"))
    return f"-{text[1:-1]}" if text[:1] + text[-1:] == "()" else text


def is_ambiguous(text: str) -> bool:
    return bool(_EITHER.fullmatch(_tidy(text)))


def decimal_mark(texts: Iterable[str]) -> str:
    """The mark that most of these numbers can only be read with, or blank if none tells."""
    votes = dict.fromkeys(_PATTERNS, 0)
    for text in map(_tidy, texts):
        fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            votes[fits[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ""


def plain_numbers(texts: "pd.Index[str]") -> Floats | None:
    """The values, if every text is blank or a number as a program writes it.

    This is the usual case, and much quicker than ``parse_number``.
    """
    if not texts.str.fullmatch(r"(?:[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)?").all():
        return None
    return np.array(pa.array(texts.where(texts != "", "nan")).cast(pa.float64()))


def parse_number(text: str, mark: str) -> float:
    """The value of ``text``, or nan if it is no number or, with no ``mark``, could be two."""
    text = _tidy(text)
    if not _PATTERNS[mark or "."].fullmatch(text) or (not mark and _EITHER.fullmatch(text)):
        return np.nan
    return float(text.replace(".", "").replace(",", ".") if mark == "," else text.replace(",", ""))
