"""Lists and counts, as a sentence says them."""

from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 2) -> str:
    """``A``, ``A and B``, or ``A, B and 3 more``."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{count:,} {noun if count == 1 else plural}"


def amount(value: float) -> str:
    """A price or MW in a sentence: to two places below 100, and with no ``.00``."""
    text = f"{round(float(value), 6):z,.{2 if abs(value) < 100 else 0}f}"
    return text.removesuffix(".00").replace("-", "−")


def percentage(share: float) -> str:
    """A share in percent, never rounded to all or nothing."""
    share = round(share, 6)
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def duration(hours: float) -> str:
    return f"{amount(hours)} hours" if hours > 1.01 else counted(round(60 * hours), "minute")
