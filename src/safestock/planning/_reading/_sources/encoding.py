"""The encoding of a text file."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp874", "cp850", "mac_roman"]
_SAMPLE = 1 << 20  # bytes by which the encoding is judged; bounds the time on a large file
_FEW_BYTES = 400  # of words; with more, the detector's statistics can be trusted
_RUSSIAN_WORD = re.compile("[А-ЯЁ]?[а-яёіїєґ]+|[А-ЯЁІЇЄҐ]+")
_RUSSIAN_VOWEL = re.compile("[аеёиоуыэюяіїє]", re.IGNORECASE)
_EVERYDAY_SYLLABLE = re.compile(
    r"HANGUL SYLLABLE [GNDRMBSJCKTPH]?(A|AE|EO|E|O|U|EU|I|YEO|WA|YU|YA|YO)(G|N|L|M|B|NG)?"
)


def as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    if encoding is None and data.isascii() and b"\0" not in data[:4096]:
        return data
    encoding = encoding or _detect(data, notes)
    try:
        text = data.decode(encoding)
        return data if encoding == "utf-8" else text.encode()
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"row {row} is not valid {encoding}: the file is binary, cut short, "
            "or in mixed or other encodings; see --encoding"
        ) from None


def _detect(data: bytes, notes: list[str]) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        # Incremental, so that a file cut inside a character is not taken for a code page.
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        sample = data[:_SAMPLE].decode(errors="replace")
        if 2 * sample.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", sample)):
            return "utf-8"  # with a stray byte, whose row the error will name
        name = _guess_code_page(data)
        notes.append(f"The text is not UTF-8 and was read as {name}; --encoding overrides.")
        return name
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    import charset_normalizer

    # Digits swamp a detector, so it sees only the cells that have other than ASCII in them.
    start = re.search(rb"[\x80-\xff]", data)
    offset = max(start.start() - 100, 0) if start else 0
    fields = re.split(rb'[\r\n\t,;"]', data[offset : offset + _SAMPLE])
    words = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))
    runs = re.findall(rb"[\x80-\xff]+", words)
    accents_only = sum(map(len, runs)) < 1.5 * len(runs)
    if accents_only and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    best = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best()
    guess = best.encoding if best else "latin-1"
    if len(words) > _FEW_BYTES:
        return guess
    # On a few short names the detector is no better than chance between these.
    if _is_russian(words) and guess not in ("cp1253", "cp1255", "cp1256"):
        return "cp1251"
    if _is_korean(words):
        return "cp949"
    return "gb18030" if _is_chinese(words) and guess != "cp1253" else guess


def _is_russian(words: bytes) -> bool:
    found = re.findall(r"[^\0-\x7f№]+", words.decode("cp1251", "replace"))
    letters = "".join(found)
    vowels = len(_RUSSIAN_VOWEL.findall(letters)) / max(len(letters), 1)
    return all(map(_RUSSIAN_WORD.fullmatch, found)) and 0.25 <= vowels <= 0.65


def _is_korean(words: bytes) -> bool:
    """A few Chinese characters often spell Korean syllables too, but not the everyday ones."""
    letters = _letters(words, "euc_kr")
    everyday = [_EVERYDAY_SYLLABLE.fullmatch(unicodedata.name(c, "")) for c in letters]
    is_hangul = all("가" <= letter <= "힣" for letter in letters)
    return is_hangul and (len(letters) >= 10 or sum(map(bool, everyday)) > 0.7 * len(letters))


def _is_chinese(words: bytes) -> bool:
    """Whether nearly all characters are of the first, common level of the standard."""
    letters = _letters(words, "gb2312")
    return sum(b"\xb0" <= c.encode("gb2312") < b"\xd8" for c in letters) > 0.7 * len(letters)


def _letters(words: bytes, encoding: str) -> str:
    """The letters other than ASCII, or none if the words are not valid in this encoding."""
    try:
        return "".join(c for c in words.decode(encoding) if c.isalpha() and not c.isascii())
    except UnicodeDecodeError:
        return ""
