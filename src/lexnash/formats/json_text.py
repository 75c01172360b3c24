"""JSON that loses nothing: numbers stay as written, and a repeated key is an error."""

import json
import re
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from lexnash import limits
from lexnash.errors import InputError, quoted
from lexnash.model.numbers import SHORT_DIGITS, Numeral

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_WIDTH = 100


def loads(text: str, *, exact: bool = True) -> Any:
    """With `exact`, a fraction or a long integer is a Numeral; without, a fraction is a float."""

    def refuse(word: str) -> NoReturn:
        found = re.search(rf"[:,\[]\s*({word})\b", text)
        line = text.count("\n", 0, found.start(1) if found else 0) + 1
        raise InputError(f"line {line}: {word} is not a number that JSON allows.")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            seen = set()
            key = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
            raise InputError(
                f"the key {quoted(key)} appears twice in one object (whose first key is {quoted(pairs[0][0])})."
            )
        return found

    if not text.strip():
        raise InputError("the file is empty.")
    _check_nesting(text)
    try:
        return json.loads(
            text,
            object_pairs_hook=unique,
            parse_constant=refuse,
            parse_float=Numeral if exact else float,
            parse_int=lambda digits: int(digits) if len(digits) <= SHORT_DIGITS else Numeral(digits),
        )
    except json.JSONDecodeError as error:
        before, rest = text[: error.pos].rstrip(), text[error.pos : error.pos + 1]
        hint = ""
        if before.endswith(",") and rest in ("]", "}"):
            hint = " Remove the comma before the closing bracket."
        elif rest in ("'", "“", "”", "/", "#"):
            hint = ' JSON takes only straight double quotes ("), and no comments.'
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise InputError(f"line {error.lineno}, column {error.colno}: invalid JSON: {cause}.{hint}") from None


def _check_nesting(text: str) -> None:
    marks = np.frombuffer(_ESCAPE.sub(b"", text.encode(errors="replace")).translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    depth = np.cumsum(opens.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0)
    limits.check(int(depth), limits.NESTING, "levels of nesting")


def dumps(data: Any, depth: int = 0) -> str:
    """One line for each key, and one for each agent below that."""
    is_table = isinstance(data, Mapping) or (isinstance(data, list) and any(isinstance(x, Mapping) for x in data[:1]))
    if depth >= 2 or not is_table or not data:
        return _flat(data)
    if isinstance(data, Mapping):
        brackets, items = ("{}", [f"{_flat(str(key))}: {dumps(value, depth + 1)}" for key, value in data.items()])
    else:
        brackets, items = "[]", list(map(_flat, data))
    if depth and sum(map(len, items)) + 2 * len(items) < _WIDTH - 20:
        return f"{brackets[0]}{', '.join(items)}{brackets[1]}"
    indent = "\n" + "  " * (depth + 1)
    return f"{brackets[0]}{indent}{(',' + indent).join(items)}\n{'  ' * depth}{brackets[1]}"


def _flat(data: Any) -> str:
    if isinstance(data, Numeral):
        return str(data)
    members = data.values() if isinstance(data, Mapping) else data if isinstance(data, list) else ()
    if not {Numeral, list, dict}.isdisjoint(map(type, members)):
        if isinstance(data, Mapping):
            return f"{{{', '.join(f'{_flat(str(key))}: {_flat(value)}' for key, value in data.items())}}}"
        return f"[{', '.join(map(_flat, data))}]"
    text = json.dumps(data, ensure_ascii=False, default=str)
    # A terminal must not meet these raw, and a lone surrogate cannot be encoded.
    return re.sub("[\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]", lambda found: f"\\u{ord(found[0]):04x}", text)
