"""The examples in the docs and in the docstrings run as written."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil

import pytest
from samples import ROOT

import lexnash

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages_with(text):
    return pytest.mark.parametrize("page", [p for p in PAGES if text in p.read_text("utf-8")], ids=lambda p: p.name)


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pages_with("```pycon")
def test_python_examples(page):
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0


@pages_with("```console")
def test_commands_print_what_is_shown(page, run):
    for block in re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        for command, shown in re.findall(r"\$ lexnash (.*)\n((?:[^$].*\n|\n)*)", block):
            done = run(*shlex.split(command))
            assert done.status == 0, done.err
            for passage in shown.split("...\n"):
                assert passage in done.out


@pages_with("](")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace("`", "").replace(" ", "-") for heading in headings]


def test_the_reference_names_everything_public():
    text = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("python.md", "research.md"))
    for module in ("", ".generators", ".research", ".fairpyx"):
        assert [name for name in importlib.import_module(f"lexnash{module}").__all__ if name not in text] == []


def test_docstrings():
    names = [each.name for each in pkgutil.walk_packages(lexnash.__path__, "lexnash.") if "__main__" not in each.name]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(each.failed for each in outcomes) == 0 < sum(each.attempted for each in outcomes)
