"""A sheet is read right, or a remedy that is offered reads it right."""

from collections import Counter

import pytest
from shapes import SHAPES

from lexnash import InputError
from lexnash.formats.doubts import merged
from lexnash.formats.options import ReadOptions
from lexnash.formats.reader import read_bytes
from lexnash.formats.tables import audit


def read(text, **options):
    return read_bytes("answers.csv", text if isinstance(text, bytes) else text.encode(), ReadOptions(**options))


def is_right(reading, rankings):
    found = [[sorted(tier) for tier in reading.instance.ranking(agent)] for agent in reading.instance.agents]
    return Counter(map(str, found)) == Counter(map(str, rankings))


def outcome(shape, text, options=None, may_ask=True):
    """A remedy that is offered must read, and a warning that follows it may have one more."""
    options = options or {}
    try:
        reading = read(text, **options)
    except InputError as error:
        assert may_ask, f"{options} was offered, and gives {error}"
        doubts = [error.doubt]
    else:
        if is_right(reading, shape.rankings):
            return "read"
        doubts = reading.notes.doubts
    remedies = [merged(options, own.options) for doubt in doubts for own in doubt.remedies]
    found = [outcome(shape, text, own, may_ask=False) for own in remedies if own != options]
    return "asked" if {"read", "asked"} & set(found) else "wrong"


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_is_read_or_asked_about(name):
    shape = SHAPES[name]
    assert outcome(shape, shape.text()) == ("asked" if shape.asked else "read")
    assert outcome(shape, shape.text(";", "\r\n").encode("utf-16")) == ("asked" if shape.asked else "read")


@pytest.mark.parametrize("name", [name for name, shape in SHAPES.items() if shape.check])
def test_without_its_check_a_shape_is_misread(name, monkeypatch):
    shape = SHAPES[name]
    monkeypatch.setattr(audit, "CHECKS", [check for check in audit.CHECKS if check.__name__ != shape.check])
    assert outcome(shape, shape.text()) == "wrong"
