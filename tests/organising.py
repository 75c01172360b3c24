"""What an organiser does to a setup, with no server."""

from lexnash.web.workspace import advice, arranging, editing, pasting
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.blanks import Fields
from lexnash.web.workspace.contents import contents_of
from lexnash.web.workspace.kinds import KINDS
from lexnash.web.workspace.merging import setup_of
from lexnash.web.workspace.problem import Frame, Problem
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Setup


def taken_in(instance, given=None, **options):
    setup, answers = setup_of("A", contents_of(instance, given or {}, **options))
    return Problem(Rulebook(Setup.loads(setup.dumps())), {own: Answer.loads(a.dumps()) for own, a in answers.items()})


def made(kind, options, people="Name\nAna\nBen\nCy"):
    setup = KINDS[kind].setup("A")
    for table, text in (("goods", options), ("agents", people)):
        paste(setup, table, text)
    return setup


def paste(setup, kind, text, has_headings=None, **options):
    rows = arranging.rows_in(text.replace("|", "\t"), setup, kind)
    said = pasting.paste(setup, kind, arranging.arrange(setup, kind, rows, has_headings, {}), **options)
    editing.check_tables(setup)
    return said


def add(setup, sentence, **fields):
    columns = {own.title: str(own.id) for own in (*setup.agents.columns, *setup.goods.columns)}
    sent = {
        key.replace("__", "-"): own if isinstance(own, list) else [columns.get(own, own)] for key, own in fields.items()
    }
    return advice.save_rule(setup, sentence, None, Fields(sent))


def edit(setup, kind, label, title, text):
    column = next(own for own in setup.table(kind).columns if own.title == title)
    editing.set_cell(setup, kind, Rulebook(setup).ids[kind][label], column, text)
    editing.check_tables(setup)


def spec(setup):
    return Problem(Rulebook(setup), {}).instance(Frame()).to_dict()
