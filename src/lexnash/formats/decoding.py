"""Bytes to text: the one place that deals with encodings and line ends."""

import codecs
import re
import unicodedata

from lexnash.errors import InputError, quoted
from lexnash.formats.options import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WESTERN = ("cp1252", "mac_roman", "cp850")
_EASTERN = ("cp932", "gb18030", "cp949", "cp950")
_OTHERS = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", *_EASTERN)
_ACCENTED_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,30}")
_SAMPLE_WORDS = 2000


def decode(data: bytes, encoding: str | None, notes: Notes) -> str:
    """Return the text with "\\n" for every line end. A code page is a guess, and is reported as one."""
    if data.startswith(WORKBOOK_MARKS):
        raise InputError("this is a workbook or another packed file, and not text.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_wide(data) or "utf-8"
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"unknown encoding {quoted(chosen)}. Try utf-8, cp1252 or mac_roman.") from None
    except ValueError as error:
        if chosen != "utf-8" or marked or encoding or b"\0" in data:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line}: this is not {chosen} text. The file may be damaged or not text.") from None
        text = _from_code_page(data, notes)
    if "\0" in text:
        raise InputError("this is not a text file: it holds zero bytes.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return re.sub("\r+\n?", "\n", text) if "\r" in text else text


def _unmarked_wide(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 8 < len(head) or not head:
        return None
    if min(even, odd) * 5 > len(head):
        return "utf-32-le" if head[0] else "utf-32-be"
    return "utf-16-le" if odd > even else "utf-16-be"


def _from_code_page(data: bytes, notes: Notes) -> str:
    words = list(dict.fromkeys(_ACCENTED_WORD.findall(data[:4_000_000])))[:_SAMPLE_WORDS] or [b"\xff"]
    is_utf8 = [word.decode(errors="ignore").encode() == word for word in words]
    if sum(is_utf8) * 3 > len(words):
        line = data.count(b"\n", 0, data.find(words[is_utf8.index(False)] if not all(is_utf8) else b"")) + 1
        raise InputError(f"line {line}: the file mixes UTF-8 with another encoding. Save it again as UTF-8.")
    sample = b" ".join(words)
    # On a few accented names, statistics are often wrong; the Western pages are tried on their letters first.
    oddness = {page: _oddness(sample.decode(page, errors="replace")) for page in _WESTERN}
    page = min(oddness, key=oddness.__getitem__)
    if oddness[page] * 5 > len(words):
        from charset_normalizer import from_bytes

        # Western letters with accents seldom stand side by side.
        is_dense = 2 * len(re.findall(rb"[\x80-\xff](?=[\x80-\xff])", sample)) > len(words)
        pages = [*_OTHERS, page] if oddness[page] <= len(words) and not is_dense else list(_OTHERS)
        guess = from_bytes(b" ".join([sample] * (1 + 600 // len(sample))), cp_isolation=pages).best()
        page = page if guess is None else guess.encoding
        if page in _WESTERN and (
            is_dense or oddness[page] >= len(words)
        ):  # two bytes to a letter, which the sample may have cut
            page = next((own for own in _EASTERN if _is_whole(data, own)), page)
    example = words[0].decode(page, errors="replace")
    notes.warn(
        f"the file is not UTF-8; it was read as {page}, as in {quoted(example)}. If that is wrong, give --encoding."
    )
    try:
        return data.decode(page)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: the encoding is unknown. Give --encoding, or save the file as UTF-8.") from None


def _is_whole(data: bytes, page: str) -> bool:
    """Whether it decodes with no letter that is invalid, private or of half width."""
    return re.search("[\ufffd\ue000-\uf8ff\uff61-\uff9f]", data.decode(page, errors="replace")) is None


def _oddness(text: str) -> int:
    """Count the characters that would be strange where they stand in a Western European word."""
    count = 0
    for before, letter, after in zip(" " + text, text, text[1:] + " "):
        if letter.isascii():
            continue
        if unicodedata.category(letter) in ("Ll", "Lu") and letter not in "ƒµﬁﬂı":
            is_misplaced = letter.isupper() and (before.islower() or (before.isalpha() and after.islower()))
            count += is_misplaced or (not before.isascii() and not after.isascii())
        elif letter in "–—…’´\xa0":
            count += letter in "–—…" and before.isalpha() and after.isalpha()
        else:
            count += letter not in "€£°“”‘«»¿¡ºª©®™§·•½×" or (before.isalpha() and after.isalpha())
    return count
