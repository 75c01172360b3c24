"""How the organiser says that a file is to be read: the reader's options, and its messages in their words."""

import json
import re
from typing import Any

from lexnash.errors import InputError
from lexnash.formats.doubts import Doubt, merged
from lexnash.formats.options import row_ranges
from lexnash.formats.tables.table import runs_of
from lexnash.model.words import Words, a, capitalised
from lexnash.web.workspace.blanks import Fields

Options = dict[str, Any]

_TEXTS = ("layout", "scale", "sheet", "encoding", "decimal", "heading_row")
_SWITCHES = ("transpose", "no_headings", "periods")
_OF_COLUMNS = ("name_column", "columns", "ignore")
OF_ROWS = ("skip_rows", "read_rows", "heading_row")
_LISTS = (*_OF_COLUMNS, "unwanted", "skip_rows", "read_rows")
_OF_RANKINGS = ("priorities_layout", "priorities_scale", "priorities_sheet", "priorities_column")
_MOST_ROWS = 100_000  # in the ranges that one row is taken out of
_NOUNS = re.compile(r'"[^"]*"|\b(?:an? )?(?:goods?|agents?)\b')
_ABOUT_FLAGS = re.compile(r"(?:^|(?<=\. ))[^.\"]*\b(?:[Gg]ive|with) --.*")
_PLAIN = {
    "left out by --skip-rows": "left out by you", "--scale": "the ratings that you gave",
    "--periods needs": "Periods need", "--name-column: ": "",
    "--columns: ": "", "--skip-rows: ": "", "--ignore: ": "", "--sheet: ": "", "--heading-row: ": "",
}  # fmt: skip


def options_in(text: str, *, of_rankings: bool = False) -> Options:
    """They come back from a page, and so may be anything. Only these options are taken, and none names a file."""
    try:
        options = json.loads(text or "{}")
    except (ValueError, RecursionError):
        options = None
    is_option = _is_option_of_rankings if of_rankings else _is_option
    if not isinstance(options, dict) or not all(is_option(*pair) for pair in options.items()):
        raise InputError("This is no way to read a file. Load the page again.")
    return options


def _is_option(key: str, value: Any) -> bool:
    is_list = isinstance(value, list) and all(isinstance(own, str) for own in value)
    is_text = isinstance(value, str) and key in (*_TEXTS, "name_column", "columns")
    return is_text or (is_list and key in _LISTS) or (value is True and key in _SWITCHES)


def _is_option_of_rankings(key: str, value: Any) -> bool:
    if key in ("encoding", "decimal", "unwanted"):
        return _is_option(key, value)
    return value is True if key == "priorities_transpose" else isinstance(value, str) and key in _OF_RANKINGS


def corrected(fields: Fields, options: Options) -> Options:
    """Only what was `touched` becomes an option, so that the rest is still read by its evidence."""
    options = options_in(fields.text("reading")) if "reading" in fields else dict(options)
    touched = fields.texts("touched")
    for key in touched:
        if key in (*_TEXTS, "columns"):
            options[key] = fields.text(key)
        elif key in _SWITCHES:
            options[key] = key in fields
        elif key in ("unwanted", "skip_rows"):
            options[key] = [
                own.strip() for own in re.split(";" if key == "unwanted" else "[;,]", fields.text(key)) if own.strip()
            ]
        elif re.fullmatch(r"row-[1-9]\d{0,8}", key):
            options |= _with_row(options, int(key[4:]), fields.text(key), fields.text(f"was-{key}"))
    options |= _with_columns(options, fields, [key for key in touched if key.startswith("column-")])
    if {"sheet", "transpose"} & set(touched):  # those were other columns, or other rows too
        gone = (*_OF_COLUMNS, *OF_ROWS * ("sheet" in touched))
        options = {key: own for key, own in options.items() if key not in gone}
    elif any("headings" in (fields.text(key), fields.text(f"was-{key}")) for key in touched):
        letters = {
            own[-1]: "{0}:{0}".format(key.rpartition("-")[2])
            for key, own in fields.items()
            if key.startswith("reference-")
        }
        for key in set(_OF_COLUMNS).intersection(options):
            names = options[key].split(",") if isinstance(options[key], str) else options[key]
            options[key] = "none" if names == ["none"] else [letters.get(own, own) for own in names]
    return {key: own for key, own in options.items() if own}


def _with_row(options: Options, number: int, role: str, was: str) -> Options:
    def without(key: str) -> list[str]:
        ranges = row_ranges(options.get(key))
        return runs_of(sorted({row for own in ranges for row in own[:_MOST_ROWS]} - {number}))

    skipped, read = without("skip_rows"), without("read_rows")
    if role == "unread":
        return {"skip_rows": [*skipped, str(number)], "read_rows": read} | (
            {"heading_row": ""} if was == "headings" else {}
        )
    if role == "headings":
        return {"skip_rows": skipped, "read_rows": read, "no_headings": False, "heading_row": str(number)}
    if was in ("headings", "title"):
        return {"skip_rows": skipped, "no_headings": True, "heading_row": ""}
    return {"skip_rows": skipped, "read_rows": read + [str(number)] * (was != "skipped")}


def _with_columns(options: Options, fields: Fields, touched: list[str]) -> Options:
    """The page says which columns held the names and the preferences when it was made."""
    before = {key: fields.get(key, []) for key in ("names", "asked")}
    names, asked, ignored = list(before["names"]), list(before["asked"]), list(options.get("ignore", []))
    places = {
        fields.text(f"reference-{key}"): place for place, key in enumerate(k for k in fields if k.startswith("column-"))
    }
    for key in touched:
        column, (role, _, rank) = fields.text(f"reference-{key}"), fields.text(key).partition(":")
        names, asked, ignored = ([own for own in each if own != column] for each in (names, asked, ignored))
        if role == "preferences":
            earlier = sum(places.get(own, len(places)) < places.get(column, 0) for own in asked)
            asked.insert(int(rank) - 1 if re.fullmatch(r"[1-9]\d{0,3}", rank) else earlier, column)
        elif role in ("name", "unread"):
            names = [] if role == "name" and options.get("transpose") else names
            (names if role == "name" else ignored).append(column)
    changed: Options = {"ignore": ignored}
    if names != before["names"]:
        changed["name_column"] = sorted(names, key=lambda own: places.get(own, 0)) or "none"
    if asked != before["asked"]:
        changed["columns"] = asked
        if fields.text("read_as") == "choices" and not options.get("layout") and not options.get("periods"):
            changed["layout"] = "choices"
    return changed


def as_question(doubt: Doubt, options: Options, words: Words) -> dict[str, Any]:
    """Each answer has all the options that it would be read with."""
    answers = [
        {
            "label": capitalised(in_their_words(remedy.case, words).replace(" (else reorder them)", ""))
            + "".join(f": {own.replace('>', ' > ')}" for key, own in remedy.options.items() if key.endswith("scale")),
            "outcome": re.sub(
                r"^(.*?)\bgood(s?), with",
                lambda found: f"{found[1]}{words.goods if found[2] else words.good}, with",
                remedy.outcome,
            ),
            "reading": json.dumps(merged(options, remedy.options)),
        }
        for remedy in doubt.remedies
    ]
    return {"text": capitalised(in_their_words(doubt.cause, words)), "answers": answers}


def in_their_words(text: str, words: Words) -> str:
    """With their nouns, and without the command's flags. What is quoted is the file's own text."""

    def noun(found: re.Match[str]) -> str:
        *article, word = found[0].split(" ")
        own = found[0] if found[0].startswith('"') else getattr(words, word)
        return a(own) if article and not found[0].startswith('"') else own

    text = "\n".join(filter(None, (_ABOUT_FLAGS.sub("", line).strip() for line in text.split("\n"))))
    for flag, plain in _PLAIN.items():
        text = text.replace(flag, plain)
    return _NOUNS.sub(noun, text)
