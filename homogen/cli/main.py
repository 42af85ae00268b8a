"""The `homogen` command: parses the arguments, and turns errors into exit statuses."""

import argparse
import gc
import inspect
import io
import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NoReturn

from homogen import __version__
from homogen.cli import batch, generate, info, plugins, pybamm, report, run, schema
from homogen.cli.arguments import attach_values
from homogen.cli.compute import Compute
from homogen.cli.output import say, tell
from homogen.core.errors import ConvergenceError, HomogenError, HomogenWarning, InputError, note
from homogen.core.registry import installed_commands
from homogen.core.tables import cell_text
from homogen.runtime.launcher import world

FAULT, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 1, 2, 3, 130
COMMANDS = {
    "report": report,
    "batch": batch,
    "pybamm": pybamm,
    "run": run,
    "info": info,
    "generate": generate,
    "plugins": plugins,
    "schema": schema,
}


class _Store(argparse.Action):
    """Keeps a flag's last value, as scripts that override a default rely on, but says so."""

    _given_in: argparse.Namespace | None = None

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if self._given_in is namespace and (earlier := getattr(namespace, self.dest)) != values:
            text = f"{option_string} takes one value: {values} is used, and {earlier} is dropped"
            note(text, warn=True)
        self._given_in = namespace
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working when a later release adds a flag.
        super().__init__(allow_abbrev=False, **options)
        for name in (None, "store"):
            self.register("action", name, _Store)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")

    def _print_message(self, message: str, file: Any = None) -> None:
        # argparse hides a failure to print the help.
        say(message, end="")


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """With `only`, just that command gets its flags, and the others load nothing for theirs."""
    parser = _Parser(
        prog="homogen",
        description="Tortuosity, conductivity, permeability and stiffness of microstructures.",
        epilog="Exit status: 0 done, 2 bad input, 3 not converged.",
    )
    parser.add_argument("--version", action="version", version=f"homogen {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    of_physics: dict[str, Any] = {e.kind: Compute(e.cls()) for e in installed_commands()}
    for name, module in (of_physics | COMMANDS).items():
        summary, _, details = inspect.cleandoc(module.__doc__ or "").partition("\n\n")
        command = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=details,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if only in (None, name):
            module.add_arguments(command)
        command.set_defaults(run=module.run, distributed=getattr(module, "DISTRIBUTED", False))
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"homogen: warning: {cell_text(message)}")


def _report(error: BaseException) -> int:
    """Print what went wrong, and return the exit status."""
    if isinstance(error, KeyboardInterrupt):
        tell("\nhomogen: interrupted")
        return INTERRUPTED
    if isinstance(error, MemoryError):
        error = InputError(f"out of memory; crop the image. {error}")
    if not isinstance(error, HomogenError):
        traceback.print_exception(error)
        return FAULT
    tell(f"homogen: error: {cell_text(error)}")
    return (
        BAD_INPUT
        if isinstance(error, InputError)
        else NOT_CONVERGED
        if isinstance(error, ConvergenceError)
        else FAULT
    )


def _parse(words: Sequence[str], comm: Any) -> argparse.Namespace:
    parser = build_parser(next((word for word in words if not word.startswith("-")), ""))
    return parser.parse_args(attach_values(words), argparse.Namespace(comm=comm, words=words))


def _run_on_ranks(words: Sequence[str], comm: Any, report: Callable[[BaseException], int]) -> None:
    from homogen.runtime.agreement import agree
    from homogen.runtime.communicator import Communicator

    communicator = Communicator.of(comm)
    with communicator.together(report):
        # Nodes may differ in their cores.
        agree(communicator, command=re.sub(r"\0--threads[\0=]\d+", "", "\0".join(words)))
        options = _parse(words, comm)
        # The same words name other files in another folder. A shared image is compared by content.
        paths = [value.absolute() for value in vars(options).values() if isinstance(value, Path)]
        agree(communicator, folder=paths if options.distributed else Path.cwd())
        if options.distributed or communicator.rank == 0:
            options.run(options)


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    words, errors = sys.argv[1:] if arguments is None else arguments, sys.stderr

    def report_aloud(error: BaseException) -> int:
        sys.stderr = errors
        return _report(error)

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", HomogenWarning)
        warnings.showwarning = _show_warning
        try:
            if (comm := world()) is None:
                options = _parse(words, None)
                options.run(options)
                return 0
            if comm.rank > 0:
                # Rank 0 speaks for all, unless another fails alone.
                stack.enter_context(redirect_stdout(io.StringIO()))
                stack.enter_context(redirect_stderr(io.StringIO()))
            _run_on_ranks(words, comm, report_aloud)
        except (Exception, KeyboardInterrupt) as error:
            return _report(error)
    return 0


def start() -> int:
    """`main` in a process of its own, where garbage collection would slow a short run."""
    gc.set_threshold(100_000)
    # With it closed, `print` would send messages to standard output.
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115
    with ExitStack() as stack:
        if not {"-h", "--help", "--version"} & set(sys.argv[1:2]):
            # Its imports are a tenth of the time that the help takes.
            from homogen.runtime.ahead import compiling_ahead

            stack.enter_context(compiling_ahead())
        status = main()
    gc.freeze()
    return status
