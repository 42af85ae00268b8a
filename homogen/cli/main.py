"""The `homogen` command: parses the arguments, and turns errors into exit statuses."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from homogen import __version__
from homogen.cli import generate, info, plugins, run, schema, solve
from homogen.errors import ConvergenceError, HomogenWarning, InputError
from homogen.tables import cell_text

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130
COMMANDS = {
    "solve": solve,
    "run": run,
    "info": info,
    "generate": generate,
    "plugins": plugins,
    "schema": schema,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working when a later release adds a flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="homogen",
        description="Effective conductivity, diffusivity and tortuosity of microstructures.",
        epilog="Exit status: 0 done, 2 bad input, 3 not converged.",
    )
    parser.add_argument("--version", action="version", version=f"homogen {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        summary, _, details = (module.__doc__ or "").partition("\n\n")
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=details,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"homogen: warning: {cell_text(message)}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", HomogenWarning)
            warnings.showwarning = _show_warning
            options = build_parser().parse_args(arguments)
            options.run(options)
            sys.stdout.flush()
    except (InputError, ConvergenceError) as error:
        print(f"homogen: error: {cell_text(error)}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else NOT_CONVERGED
    except MemoryError as error:
        print(f"homogen: error: out of memory; crop the image. {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("\nhomogen: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
