"""Counts and lists, as they stand in a sentence."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """As in "1 year" and "3 years"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def first_few(names: Iterable[str], most: int, joint: str = ", ") -> str:
    """As in "a, b and 3 more"."""
    names = list(names)
    return joint.join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def named_or_counted(names: Iterable[str], most: int, noun: str, joint: str = ", ") -> str:
    """As in "a, b", or "5 procedures" where there are more than `most`."""
    names = list(names)
    return joint.join(names) if len(names) <= most else counted(len(names), noun)
