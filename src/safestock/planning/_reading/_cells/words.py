"""What headers and labels say, in the languages of `_vocabulary`."""

import functools
import re
import unicodedata
from collections import defaultdict

from safestock.planning._reading._cells.vocabulary import (
    DEMAND,
    FACETS,
    HEADERS,
    INVOICES,
    LABELS,
    NEGATIONS,
    SECOND_CHOICES,
    Label,
    Word,
)

_STEM = 5  # letters from which a word is recognised inside a longer one
_LONGEST = 80  # characters; more is a sentence, not a name
_UNSPACED = re.compile(r"[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")
_CAMEL_CASE = re.compile("(?<=[a-zß-ÿа-яё])(?=[A-ZÀ-ÞА-ЯЁ])")
_NEGATIONS = frozenset(NEGATIONS.split())
_PLAIN_LETTERS = str.maketrans("łıøđ", "liod")


def fold(text: str) -> str:
    """Lower case without accents."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return text.casefold()


def split_words(text: str) -> list[str]:
    """The words of 'UnitsSold', 'units_sold' or 'Units sold'."""
    spaced = _CAMEL_CASE.sub(" ", text)
    return re.findall(r"(?:[^\W\d_]|[\u0e31-\u0e4e])+", fold(spaced))


class _Dictionary:
    """Finds entries in a text: phrases, words, and the parts of compound words."""

    def __init__(self, entries: dict[str, str], stems: bool) -> None:
        self._stems = stems
        self._meanings: dict[str, set[str]] = defaultdict(set)
        for meaning, words in entries.items():
            for word in fold(words).split():
                self._meanings[word.replace("_", "")].add(meaning)

    def look_up(self, text: str) -> tuple[set[str], bool]:
        """The meanings in the text, and whether all of it was understood."""
        words, found, understood = split_words(text[:_LONGEST]), set[str](), True
        while words:
            # The longest phrase wins: "out of stock" is neither "out" nor "stock".
            size = next((n for n in (4, 3, 2) if "".join(words[:n]) in self._meanings), 1)
            meanings, whole = self._parts("".join(words[:size]))
            found, understood, words = found | meanings, understood and whole, words[size:]
        return found, understood and bool(found) and len(text) <= _LONGEST

    def _parts(self, word: str) -> tuple[set[str], bool]:
        known = self._meanings
        if not word or word in known:
            return known.get(word, set()), True
        if _UNSPACED.search(word):
            for size in range(len(word) - 1, 0, -1):
                for at in range(len(word) - size + 1):
                    if (part := word[at : at + size]) in known and not part.isascii():
                        left, right = self._parts(word[:at]), self._parts(word[at + size :])
                        return known[part] | left[0] | right[0], left[1] and right[1]
            return set(), False
        if len(word) > 3 and word.endswith("s") and word[:-1] in known:
            return known[word[:-1]], True
        for cut in range(len(word) - 2, 1, -1):
            head, tail = word[:cut], word[cut:]
            tail = tail if tail in known else tail.removeprefix("s")  # as German joins words
            if head in known and tail in known and max(len(head), len(tail)) >= _STEM - 1:
                return known[head] | known[tail], True
        for size in range(len(word) - 1, _STEM - 1, -1) if self._stems else ():
            for part, rest in ((word[-size:], word[:-size]), (word[:size], word[size:])):
                if part in known:
                    return known[part] | (self._parts(rest)[0] if len(rest) > 2 else set()), False
        return set(), False


_HEADERS = _Dictionary({str(word): words for word, words in HEADERS.items()}, stems=True)
_LABELS = _Dictionary({str(label): words for label, words in LABELS.items()}, stems=False)
_DEMAND, _FACETS, _SECOND_CHOICES = (
    frozenset(fold(words).split()) for words in (DEMAND, FACETS, SECOND_CHOICES)
)


@functools.lru_cache(maxsize=4096)
def _header(text: str) -> tuple[frozenset[Word], bool]:
    found, understood = _HEADERS.look_up(text)
    if found & {Word.STOCK, Word.AVAILABLE} and _NEGATIONS.intersection(split_words(text)):
        found = found - {Word.STOCK, Word.AVAILABLE} | {Word.STOCKOUT}
    if "%" in text:
        found = found | {Word.MEASURE}
    if re.search(r"[$€£¥₹₽]", text):
        found = found | {Word.MONEY}
    return frozenset(map(Word, found)) - {Word.FILLER}, understood and not re.search(r"\d", text)


def words_in(header: str) -> frozenset[Word]:
    """The kinds of word that a header has."""
    return _header(header)[0]


def is_generic(header: str) -> bool:
    """Whether a header has only common words, as 'Units sold' has and 'Spare units' has not."""
    return _header(header)[1]


def says_only(header: str, *kinds: Word) -> bool:
    return is_generic(header) and bool(words_in(header)) and words_in(header) <= {*kinds}


def names_demand(header: str) -> bool:
    return not _DEMAND.isdisjoint(split_words(header))


def names_facet(header: str) -> bool:
    return not _FACETS.isdisjoint(split_words(header))


def is_second_choice(header: str) -> bool:
    return not _SECOND_CHOICES.isdisjoint(split_words(header))


def is_invoice(label: str) -> bool:
    return fold(label) in INVOICES.split()


@functools.lru_cache(maxsize=4096)
def labels_in(cell: str) -> frozenset[Label]:
    """The kinds of label that make up a cell; none if it has any other word."""
    if re.search(r"\d", cell) and all(len(word) == 1 for word in split_words(cell)):
        return frozenset()  # a code such as T001 or N-2 is no yes or no
    found, understood = _LABELS.look_up(cell)
    return frozenset(map(Label, found if understood else ())) - {Label.FILLER}
