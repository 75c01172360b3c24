import gc
import io
import os
import shutil
import sys
from dataclasses import dataclass

import pytest

from lexnash import cli
from lexnash.engine.warm_up import warm_up

pytest.register_assert_rewrite("agreement", "browsing")


def pytest_sessionstart(session):
    """Compile the kernels once, and not in every worker."""
    if not hasattr(session.config, "workerinput"):
        warm_up()


def pytest_collection_finish(session):
    """Python would search all that is imported for cycles again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "argv", ["lexnash", *map(str, arguments)])
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            cli.main()
        return Run(stop.value.code or 0, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())

    return run


@pytest.fixture
def plain_kernel(monkeypatch):
    """Run the pricing as Python, so that a change to its source counts."""
    monkeypatch.setattr("lexnash.pricing.demand.KERNEL.compiled", False)
    monkeypatch.setattr("lexnash.pricing.demand.KERNEL.prepare", lambda *_: None)


QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None and not os.environ.get("LEXNASH_REQUIRE_BROWSER"):
        pytest.skip("there is no Chromium on the PATH, so the pages are not tried in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)
