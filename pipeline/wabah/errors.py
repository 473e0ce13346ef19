"""The one error that users see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the first few."""
    names = {str(each).casefold(): str(each) for each in known}
    if near := difflib.get_close_matches(name.casefold(), names, n=1, cutoff=0.7):
        return f"Did you mean '{names[near[0]]}'?"
    listed = list(names.values())
    if len(listed) > 20:
        listed = [*listed[:20], "..."]
    return f"Choose from: {', '.join(listed)}." if listed else "There is none."
