"""All that the organiser's page of one poll shows."""

import json
from typing import Any

from lexnash.errors import LexnashError
from lexnash.report import wording
from lexnash.web import forms
from lexnash.web.context import Site

_PEOPLE_PREVIEWED, _GOODS_PREVIEWED = 5, 6


def overview(site: Site, poll: str) -> dict[str, Any]:
    row, source = site.polls.get(poll), site.polls.source(poll)
    jobs = {job["kind"]: job for job in site.polls.store.run("SELECT * FROM jobs WHERE poll = ?", poll)}
    ballots = site.polls.ballots(poll)
    shown: dict[str, Any] = {
        "poll": row, "jobs": jobs, "running": site.jobs.running.get(poll), "is_file": source.goods is None,
        "answered": [agent for agent, ranking in ballots if ranking],
        "silent": [a for a, ranking in ballots if not ranking],
        "clash": json.loads(jobs["solve"]["clash"]) if "solve" in jobs else [], "reading": source.reading,
        "has_result": bool(site.polls.store.one("SELECT 1 FROM files WHERE poll = ? AND role = 'shares'", poll)),
        "tables": {role: name for role, (name, _) in source.uploads.items()},
        "bare": None, "unreadable": "", "role_of": forms.role_of, "in_labels": forms.in_labels,
        "most_rows": forms.MOST_ROWS,
    }  # fmt: skip
    try:
        read = source.read()
    except LexnashError as error:
        return shown | {"unreadable": str(error), "plan": getattr(error, "plan", None)}
    bare = read.instance
    preview = [
        (agent, [(bare.goods[good], own.rank(good)) for good in own.order[:_GOODS_PREVIEWED].tolist()], len(own.order))
        for agent, own in zip(bare.agents[:_PEOPLE_PREVIEWED], bare.valuations)
    ]
    fields = forms.rule_fields(source.rules, bare.goods) | {k: str(v) for k, v in json.loads(row["solving"]).items()}
    own_rules = wording.rules_in_words(bare, "option", "person")
    return shown | {
        "bare": bare, "notes": read.notes, "plan": read.notes.plan, "preview": preview, "fields": fields,
        "own_rules": own_rules,
    }  # fmt: skip
