"""Read a file within the limits, and write one so that nothing is lost."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from lexnash import limits
from lexnash.errors import InputError, suggestion


def read(path: Path) -> bytes:
    try:
        with path.open("rb") as source:
            size = os.fstat(source.fileno()).st_size
            data = b"" if size > limits.FILE_BYTES else source.read(size + 1 if size else limits.FILE_BYTES + 1)
    except FileNotFoundError:
        siblings = os.listdir(path.parent)[:1000] if os.access(path.parent, os.R_OK) and path.parent.is_dir() else []
        raise InputError(f"{path}: there is no such file.{suggestion(path.name, siblings)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    if max(size, len(data)) > limits.FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {limits.FILE_BYTES // 2**20} MB.")
    return data


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or that is one of the inputs."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file to write.")
        if path.exists():
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError(f"{path}: this is an input file, and writing would overwrite it. Choose another name.")
            if not path.is_file() or not os.access(path, os.W_OK):
                raise InputError(f"{path}: cannot be written: it is read-only or not a plain file.")
        probe = _beside(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except FileNotFoundError:
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def write(path: Path, data: bytes) -> None:
    """Write to a temporary file and rename it, so that a failure leaves the old file whole."""
    temporary = _beside(path)
    try:
        with temporary.open("xb") as sink:
            if path.exists():
                temporary.chmod(path.stat().st_mode)
            sink.write(data)
            sink.flush()
            os.fsync(sink.fileno())
        temporary.replace(path.resolve())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        if temporary.exists():
            temporary.unlink()


def _beside(path: Path) -> Path:
    return path.resolve().with_name(f".lexnash-{secrets.token_hex(6)}.tmp")
