"""All that the organiser's page of one poll shows."""

import itertools
import json
from typing import Any

from lexnash.model.teams import team_warnings
from lexnash.web import forms
from lexnash.web.context import Site
from lexnash.web.source import Source
from lexnash.web.summary import Summary, Unreadable, summarise

_MOST_FORESEEN = 10


def summary_of(site: Site, poll: str, source: Source) -> Summary | Unreadable:
    """Ballots were checked when they came, so they need no worker."""
    return site.uploads.summary(poll, source) if source.goods is None else summarise(source)


def _foreseen(source: Source) -> list[str]:
    """While people can still answer, a team that would get nothing can be helped most easily."""
    if source.goods is None or not source.rules.get("together"):
        return []
    warnings = itertools.islice(team_warnings(source.instance()), _MOST_FORESEEN)
    return [f"With the answers so far, {forms.in_labels(text)}" for text in warnings]


def overview(site: Site, poll: str) -> dict[str, Any]:
    source = site.polls.source(poll)
    summary, row = summary_of(site, poll, source), site.polls.get(poll)
    jobs = {job["kind"]: job for job in site.polls.store.run("SELECT * FROM jobs WHERE poll = ?", poll)}
    ballots = site.polls.ballots(poll)
    shown: dict[str, Any] = {
        "poll": row, "jobs": jobs, "running": site.jobs.running.get(poll), "is_file": source.goods is None,
        "answered": [agent for agent, ranking in ballots if ranking],
        "silent": [a for a, ranking in ballots if not ranking],
        "clash": json.loads(jobs["solve"]["clash"]) if "solve" in jobs else [], "reading": source.reading,
        "has_result": bool(site.polls.store.one("SELECT 1 FROM files WHERE poll = ? AND role = 'shares'", poll)),
        "tables": {role: name for role, (name, _) in source.uploads.items()}, "plan": summary.plan,
        "summary": None, "unreadable": "", "not_taken": "", "role_of": forms.role_of, "in_labels": forms.in_labels,
        "most_rows": forms.MOST_ROWS, "rules_by_option": forms.rules_by_option, "news": [],
        "foreseen": _foreseen(source) if row["is_open"] else [],
    }  # fmt: skip
    if isinstance(summary, Unreadable):
        return shown | {"unreadable": summary.message}
    solving = {key: str(value) for key, value in json.loads(row["solving"]).items()}
    return shown | {"summary": summary, "fields": forms.rule_fields(source.rules, summary.goods) | solving}
