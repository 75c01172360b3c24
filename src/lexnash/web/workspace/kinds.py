"""What can be shared out. Each kind starts with its own words, columns, rules and ballot, all of which can change."""

from typing import Any, NamedTuple

from lexnash.web.workspace.setup import ROLES, Ballot, Setup


class Kind(NamedTuple):
    title: str
    about: str
    agent: str
    good: str
    columns: dict[str, tuple[str, ...]]
    rules: dict[str, dict[str, Any]]
    form: str = "ranks"
    least: int = 3

    def setup(self, title: str) -> Setup:
        setup = Setup(title, ballot=Ballot(self.form, self.least), nouns={"agent": self.agent, "good": self.good})
        for kind, roles in self.columns.items():
            for role in roles:
                setup.add_column(kind, ROLES[kind][role], role)
        for sentence, blanks in self.rules.items():
            setup.add_rule(sentence, dict(blanks))
        setup.periods = ["Morning", "Afternoon"] * ("period" in self.columns["goods"])
        return setup


KINDS = {
    "one": Kind(
        "One place each", "Projects, theses, cabins or teams.", "student", "project",
        {"agents": ("email",), "goods": ("description", "copies", "min_copies")},
        {"load": {"min": 1, "max": 1}, "unranked": {}},
    ),
    "periods": Kind(
        "One in each period", "An activity day, a project week or a conference.", "pupil", "workshop",
        {"agents": ("class", "email"), "goods": ("period", "copies", "min_copies", "description")},
        {"per_period": {"how": "exactly"}, "once": {}, "unranked": {}},
    ),
    "several": Kind(
        "Several each", "Courses, shifts or papers to review.", "student", "course",
        {"agents": ("email",), "goods": ("description", "copies", "min_copies")},
        {"load": {"max": 3}},
    ),
    "everything": Kind(
        "Everything among a few", "An estate or a household. Nothing is left over.", "heir", "thing",
        {"agents": ("weights", "email"), "goods": ("description",)},
        {"least": {"min": 1}, "unranked": {}}, "points", 1,
    ),
}  # fmt: skip
