"""The command: options and exit codes."""

import os
import sys

from lexnash.errors import LexnashError, TimeLimitError


def main() -> None:
    # The workers of a batch import this module again, and need none of the command.
    from lexnash.cli import console
    from lexnash.cli.commands import app

    console.prepare_streams()
    try:
        app(prog_name="lexnash")
    except LexnashError as error:
        console.complain("error", str(error))
        sys.exit(3 if isinstance(error, TimeLimitError) else 2)
    except MemoryError:
        console.complain("error", "this instance needs more memory than there is.")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
