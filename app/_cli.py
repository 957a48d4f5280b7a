"""The command line: its commands, and what their failures look like."""

import argparse
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any

from tenorcube import _audit_commands, _read_command, _run_commands, _serve_command, _store_commands
from tenorcube.flows.privacy import keep_to_own_network
from tenorcube.schemas.errors import InputError


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"tenorcube {version('tenorcube')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tenorcube",
        description="A treasury's Monte Carlo pipeline: scenario sets, studies over them, and a report.",
        epilog="Exit status: 0 done, 2 bad input, 1 anything else. Set TENORCUBE_DEBUG=1 to see tracebacks.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (_run_commands, _read_command, _audit_commands, _store_commands, _serve_command):
        module.register(lambda name, text: commands.add_parser(name, help=text, description=text, allow_abbrev=False))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    keep_to_own_network()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return int(options.command(options) or 0)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("Interrupted. Stored blocks are kept, and the same command goes on from them.", file=sys.stderr)
        return 1
    except Exception as error:
        if os.environ.get("TENORCUBE_DEBUG"):
            raise
        from tenorcube.schemas.credentials import cause_of

        print(cause_of(error), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def program() -> int:
    """`main` in a process of its own."""
    for stream in (sys.stdout, sys.stderr):
        # Windows gives a pipe or a file the local code page, which lacks letters of formulas and of users' names.
        if sys.platform == "win32" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects are made by imports and live to the end. Looking for garbage among them, as they are
    # made and again on the way out, would take a fifth of a short run.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    return status
