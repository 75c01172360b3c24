"""Whether Numba's cache holds a kernel that is whole and fits this machine, and the process that fills it.

Numba would compile in the foreground on a miss and crash on a torn file. So a cache is used only if a *seal*
beside it vouches for it: a file named after all that the code depends on, which lists the digests of the rest.
"""

import atexit
import contextlib
import hashlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

#: The kernels allocate nothing, and counting references to their arrays would take most of their time.
OPTIONS = {"_nrt": False}

_LOCK = "lexnash-compiling.lock"
_LOCK_SECONDS = 10.0  # untouched for this long, its process is taken to be dead

_has_tried = False
_compiler: "subprocess.Popen[bytes] | None" = None


def cached(function: Callable[..., Any], helpers: Sequence[Callable[..., Any]]) -> tuple[Any, "Cache"]:
    """Numba's dispatcher for a kernel, and its cache. Raises an exception if Numba is switched off."""
    import llvmlite.binding
    import numba

    config: Any = numba.config
    chosen, is_lasting = config.CACHE_DIR, True
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
    except RuntimeError:  # no folder can be written
        config.CACHE_DIR, is_lasting = tempfile.mkdtemp(prefix="lexnash-"), False
        atexit.register(shutil.rmtree, config.CACHE_DIR, ignore_errors=True)
        try:
            dispatcher = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
        finally:
            config.CACHE_DIR = chosen
    sources = sorted({Path(inspect.getfile(each)) for each in (function, *helpers)})
    features = (
        llvmlite.binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
    )
    stamp = [OPTIONS, numba.__version__, sys.version, config.CPU_NAME or llvmlite.binding.get_host_cpu_name(), features]
    stamp += [(path.stat().st_mtime, path.stat().st_size) for path in sources]
    source = Path(inspect.getfile(function))
    others = [source.parent / "__pycache__", *(Path(chosen).glob("*") if chosen else ())]
    cache = Cache(Path(dispatcher.stats.cache_path), f"{source.stem}.{function.__name__}", repr(stamp), is_lasting)
    cache.borrow(others)
    return dispatcher, cache


class Cache:
    """The files of one kernel in one folder."""

    def __init__(self, folder: Path, name: str, stamp: str, is_lasting: bool) -> None:
        self.folder, self._name, self._is_lasting = folder, name, is_lasting
        self._seal = f"{name}-{_digest(stamp.encode())}.seal"

    def _files(self, folder: Path) -> list[Path]:
        version = f"py{sys.version_info.major}{sys.version_info.minor}"
        return sorted(folder.glob(f"{self._name}-*.{version}*.nb[ic]"))

    def _digests(self, folder: Path) -> dict[str, str]:
        return {path.name: _digest(path.read_bytes()) for path in self._files(folder)}

    def is_ready(self, folder: Path | None = None) -> bool:
        folder = folder or self.folder
        try:
            return bool(sealed := json.loads((folder / self._seal).read_bytes())) and sealed == self._digests(folder)
        except (OSError, ValueError):
            return False

    def borrow(self, folders: Sequence[Path]) -> None:
        """Numba passes over a folder that it cannot write, so a cache that is ready there is copied."""
        ready = [] if self.is_ready() else [folder for folder in folders if self.is_ready(folder)]
        with contextlib.suppress(OSError):
            for folder in ready[:1]:
                self.clear()
                for path in [*self._files(folder), folder / self._seal]:
                    self._write(path.name, path.read_bytes())

    def clear(self) -> None:
        for path in [*self.folder.glob(f"{self._name}-*.seal"), *self._files(self.folder)]:
            with contextlib.suppress(OSError):
                path.unlink()

    def seal(self) -> None:
        with contextlib.suppress(OSError):
            self._write(self._seal, json.dumps(self._digests(self.folder)).encode())

    def _write(self, name: str, data: bytes) -> None:
        draft = self.folder / f"{name}.{os.getpid()}.tmp"
        draft.write_bytes(data)
        draft.replace(self.folder / name)

    def is_being_filled(self) -> bool:
        """Start the compiling process, unless one runs already. It may outlive this one, so that the next gains."""
        global _compiler, _has_tried
        if _compiler is not None:
            return _compiler.poll() is None
        if _has_tried or not self._is_lasting or not Path(sys.executable or "").name.lower().startswith("python"):
            return False
        lock = _lock_path(self.folder)
        with contextlib.suppress(OSError):
            lock.parent.mkdir(exist_ok=True)  # missing where Python writes no bytecode
            if abs(time.time() - lock.stat().st_mtime) > _LOCK_SECONDS:
                lock.unlink()
        try:
            lock.touch(exist_ok=False)
        except OSError as error:
            return isinstance(error, FileExistsError)
        _has_tried, nothing = True, subprocess.DEVNULL
        try:
            command = [sys.executable, "-P", "-m", "lexnash.engine.warm_up", str(lock), self._name]
            _compiler = subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)
        except OSError:
            lock.unlink(missing_ok=True)
        return _compiler is not None


def _lock_path(folder: Path) -> Path:
    """One lock for all kernels, whose caches are in sibling folders or in sibling packages."""
    return folder.parents[1] / folder.name / _LOCK if folder.name == "__pycache__" else folder.parent / _LOCK


@contextlib.contextmanager
def holding(arguments: Sequence[str]) -> Iterator[None]:
    """Keep the lock that the arguments name fresh, and remove it at the end."""
    locks, done = [path for path in map(Path, arguments) if path.name == _LOCK], threading.Event()

    def refresh() -> None:
        while not done.wait(_LOCK_SECONDS / 10):
            for lock in locks:
                with contextlib.suppress(OSError):
                    os.utime(lock)

    threading.Thread(target=refresh, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        for lock in locks:
            lock.unlink(missing_ok=True)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20]
