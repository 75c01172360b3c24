"""Print each requirement that a user can install, pinned to the lowest release that it allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in ("test", "dev", "bench")]
for requirement in [*project["dependencies"], *(each for needs in extras for each in needs)]:
    print(requirement.replace(">=", "=="))
