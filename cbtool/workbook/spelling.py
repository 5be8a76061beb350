"""When two pieces of typing mean the same, and when one is probably a slip for the other."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Generic, TypeVar

Meaning = TypeVar("Meaning")
_UNSEEN = re.compile("[\\s\x00-\x1f\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]+")
_LOOKALIKES = str.maketrans("‐‑‒–—−‘’“”", "------''\"\"")


@lru_cache(maxsize=1 << 16)
def name_key(text: str) -> str:
    """Names match whatever their letter case and spacing, and whichever dash or quote autocorrect chose."""
    return _UNSEEN.sub("", unicodedata.normalize("NFKC", text).casefold().translate(_LOOKALIKES))


@lru_cache(maxsize=1 << 16)
def word_key(text: str) -> str:
    """Keywords and known headers also match whatever their punctuation."""
    return re.sub(r"[-_.:*/?']", "", name_key(text))


@lru_cache(maxsize=1 << 16)
def one_line(text: str) -> str:
    """The same to the eye, with plain spaces for line breaks and accents joined to their letters."""
    return " ".join(re.sub("[\x00-\x1f]", " ", unicodedata.normalize("NFC", text)).split())


def quoted(text: str) -> str:
    return f'"{one_line(text if len(text) <= 60 else text[:57] + "...")}"'


def _likeness(typed: str, known: str) -> float:
    """Above zero where `typed` could be meant for `known`."""
    a, b = word_key(typed)[:60], word_key(known)[:60]
    ratio = SequenceMatcher(None, a, b).ratio()
    same_start = a[:2] == b[:2] and abs(len(a) - len(b)) <= 2
    words_a, words_b = (set(re.findall(r"\w+", text[:200].casefold())) for text in (typed, known))
    shortened = min(len(a), len(b)) >= 3 and (a.startswith(b) or b.startswith(a))
    contained = bool(words_a and words_b) and (words_a <= words_b or words_b <= words_a)
    is_near = ratio >= 0.75 or (same_start and ratio >= 0.5) or sorted(a) == sorted(b) or shortened or contained
    return ratio if is_near else 0.0


def closest(typed: str, known: Iterable[str]) -> str | None:
    likeness, best = max(((_likeness(typed, word), word) for word in known), key=lambda pair: pair[0], default=(0, ""))
    return best if likeness else None


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence to append, or nothing."""
    best = closest(typed, known)
    return f" Did you mean {quoted(best)}?" if best else ""


def either(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


class Vocabulary(Generic[Meaning]):
    """Keywords. Each meaning has its spellings, separated by "|"; the first is the one that cbtool writes."""

    def __init__(self, spellings: Mapping[Meaning, str]) -> None:
        self.spellings = {meaning: words.split("|") for meaning, words in spellings.items()}
        self.words = tuple(words[0] for words in self.spellings.values())
        self._meanings = {word_key(word): meaning for meaning, words in self.spellings.items() for word in words}

    def get(self, text: str) -> Meaning | None:
        return self._meanings.get(word_key(text))

    def advice(self, text: str) -> str:
        return f"{suggestion(text, self.words)} Choose {either(self.words)}."
