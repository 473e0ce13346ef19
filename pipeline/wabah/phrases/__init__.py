"""Sentences that reach the report, in English and Indonesian, with each language's numbers."""

import functools
import re
import string
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "id")
Text = dict[str, str]  # one sentence, by language
_LEAST_LETTERS = 40  # a sentence with fewer of its own would match others too


@functools.cache
def catalogue() -> dict[str, list[str]]:
    tables = [tomllib.loads(path.read_text(encoding="utf-8")) for path in Path(__file__).parent.glob("*.toml")]
    return {key: pair for table in tables for key, pair in table.items()}


def local(number: str, language: str) -> str:
    """A formatted number with the language's separators: 1,204.5 is 1.204,5 in Indonesian."""
    return number.translate(str.maketrans(",.", ".,")) if language == "id" else number


class _Formatter(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, dict):
            return str(value[self.language])
        text = format(value, format_spec)
        if format_spec.endswith("g") and "e+0" in text:  # 5,840 reads better than 5.84e+03
            text = f"{float(text):,.0f}"
        return text if isinstance(value, str) else local(text, self.language)


def say(key: str, language: str, /, **values: Any) -> str:
    return _Formatter(language).format(catalogue()[key][LANGUAGES.index(language)], **values)


def note(key: str, /, **values: Any) -> Text:
    return {language: say(key, language, **values) for language in LANGUAGES}


@functools.cache
def key_of(english: str) -> str | None:
    """The key from which a stored sentence was made, so that those which differ only in their figures are one kind."""
    return next((key for key, pattern in _patterns().items() if pattern.fullmatch(english)), None)


@functools.cache
def _patterns() -> dict[str, re.Pattern[str]]:
    """Of whole sentences, those with the most words of their own first."""
    texts = {key: list(string.Formatter().parse(pair[0])) for key, pair in catalogue().items() if pair[0].endswith(".")}
    ordered = sorted(texts.items(), key=lambda pair: -sum(len(part[0]) for part in pair[1]))
    return {
        key: re.compile("".join(re.escape(words) + (".*?" if field else "") for words, field, _, _ in parts), re.DOTALL)
        for key, parts in ordered
        if sum(len(part[0]) for part in parts) > _LEAST_LETTERS
    }


def plain_name(quantity: str, language: str) -> str:
    """In words. A name from a user's own spec stays as it is."""
    return say(f"is_{quantity}", language) if f"is_{quantity}" in catalogue() else quantity


def verbatim(text: str | Mapping[Any, str]) -> Text:
    """Text from a user's file, which may come in one language only."""
    if isinstance(text, str):
        return dict.fromkeys(LANGUAGES, text)
    return {language: text.get(language) or next(iter(text.values()), "") for language in LANGUAGES}


def some(names: Any, most: int = 5) -> str:
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" (+{len(listed) - most})" if len(listed) > most else "")
