"""Whatever happens to Numba or its cache costs speed, and never the answer."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lexnash import jit_cache

# It prints whether the kernel was compiled, how often Numba compiled here, and whether a compiler was started.
PROBE = """
import json, subprocess, sys
import numpy as np
from lexnash import jit, jit_cache
from lexnash.clock import Clock
import tiny

started = []
class Compiler:
    def __init__(self, *_, **__): started.append(1)
    def poll(self): return None
subprocess.Popen = Compiler
kernel = jit.Kernel(tiny.total)
kernel.compile() if "warm" in sys.argv else kernel.prepare(10**6, Clock())
assert kernel(np.arange(5)) == 10
kernel.seal()
misses = sum(kernel._dispatcher.stats.cache_misses.values()) if kernel._dispatcher else 0
print(json.dumps([kernel.compiled, misses, len(started)]))
"""
TINY = "def total(numbers):\n    result = 0\n    for each in numbers:\n        result += each\n    return result\n"
FROM_THE_CACHE, PLAIN_WHILE_COMPILING = [True, 0, 0], [False, 0, 1]


@pytest.fixture(scope="module")
def warmed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernel")
    (folder / "tiny.py").write_text(TINY)
    assert probe(folder, folder / "cache", "warm") == [True, 1, 0]
    return folder


@pytest.fixture
def cache(warmed, tmp_path):
    return shutil.copytree(warmed / "cache", tmp_path / "cache")


def probe(folder, cache, *arguments, before="", **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), **variables}
    command = [sys.executable, "-c", before + PROBE, *arguments]
    return json.loads(subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True).stdout)


def test_a_sealed_cache_is_used(warmed, cache):
    assert probe(warmed, cache) == FROM_THE_CACHE


@pytest.mark.parametrize("arguments", [[], ["warm"]])
def test_numba_switched_off(warmed, cache, arguments):
    assert probe(warmed, cache, *arguments, NUMBA_DISABLE_JIT="1")[0] is False


def test_numba_missing(warmed, cache):
    assert probe(warmed, cache, before="import sys; sys.modules['numba'] = None\n") == [False, 0, 0]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_file_is_passed_over_and_then_replaced(warmed, cache, suffix):
    next(cache.rglob(f"*.{suffix}")).write_bytes(b"")
    assert probe(warmed, cache) == PLAIN_WHILE_COMPILING
    assert probe(warmed, cache, "warm") == [True, 1, 0]


def test_a_cache_from_another_processor_is_not_compiled_in_the_foreground(warmed, cache):
    assert probe(warmed, cache, NUMBA_CPU_NAME="generic") == PLAIN_WHILE_COMPILING


def test_a_cache_that_cannot_be_written_is_used(warmed, cache):
    """Root may write anywhere, so Numba's own test of each folder is made to fail."""
    refusal = """
import tempfile
def refuse(*_, dir, real=tempfile.TemporaryFile):
    if "lexnash-" not in dir.replace(tempfile.gettempdir(), "").split("/")[1]:
        raise PermissionError
    return real(dir=dir)
tempfile.TemporaryFile = refuse
"""
    assert probe(warmed, cache, before=refusal) == FROM_THE_CACHE


def test_of_several_first_runs_one_compiles(warmed, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: probe(warmed, tmp_path), range(3)))
    assert sorted(runs) == [[False, 0, 0], [False, 0, 0], PLAIN_WHILE_COMPILING]


@pytest.mark.parametrize("is_blocked", [False, True])
def test_a_package_without_bytecode_does_not_wait_for_a_compiler_that_never_started(tmp_path, is_blocked):
    (folder := tmp_path / "kernels").mkdir()
    (folder / "tiny.py").write_text(TINY)
    if is_blocked:  # the lock cannot be made, so a long job compiles here
        (tmp_path / "__pycache__").touch()
    long_job = "from lexnash import jit; jit._COMPILE_SECONDS = 1.5\n"
    outcome = probe(folder, "", before=long_job, PYTHONDONTWRITEBYTECODE="1")
    assert outcome == ([True, 1, 0] if is_blocked else PLAIN_WHILE_COMPILING)


def test_the_lock_of_a_killed_compiler_soon_lapses(warmed, tmp_path):
    assert probe(warmed, tmp_path) == PLAIN_WHILE_COMPILING
    os.utime(next(tmp_path.glob("*.lock")), (time.time() - 15,) * 2)
    assert probe(warmed, tmp_path) == PLAIN_WHILE_COMPILING


def test_a_living_compiler_keeps_its_lock_fresh(tmp_path, monkeypatch):
    monkeypatch.setattr(jit_cache, "_LOCK_SECONDS", 0.1)
    (lock := tmp_path / jit_cache._LOCK).touch()
    os.utime(lock, (0, 0))
    with jit_cache.holding([str(lock)]):
        assert any(lock.stat().st_mtime or time.sleep(0.01) for _ in range(3000))
    assert not lock.exists()
