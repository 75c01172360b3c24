"""The examples that a newcomer can pick."""

from pathlib import Path
from typing import Any, NamedTuple


class Example(NamedTuple):
    """`files` maps a role to a path in the folder of examples."""

    title: str
    files: dict[str, str]
    rules: dict[str, Any]

    def uploads(self) -> dict[str, tuple[str, bytes]]:
        # A wheel has its own copy of the folder.
        here = Path(__file__).resolve()
        folder = packed if (packed := here.with_name("example_files")).is_dir() else here.parents[3] / "examples"
        return {role: (Path(name).name, (folder / name).read_bytes()) for role, name in self.files.items()}


EXAMPLES = {
    "teams": Example(
        "Project teams of three or four",
        {"preferences": "teams/choices.csv"},
        {"copies": 4, "min_copies": 3, "optional": True, "max_goods": 1, "place_everyone": True},
    ),
    "estate": Example("An estate among five heirs", {"preferences": "estate.csv"}, {}),
    "projects": Example(
        "Thesis projects with supervisors' limits",
        {"preferences": "projects/choices.csv", "goods": "projects/projects.csv"},
        {"max_goods": 1},
    ),
}
