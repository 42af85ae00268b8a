"""The command of a physics: read an image, solve its loads, print and export."""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from homogen.cli import arguments
from homogen.cli.output import image_table, print_json, print_tables, progress_line, say
from homogen.core import flags
from homogen.core.errors import InputError, collect_notes
from homogen.driver.command import Command


class Compute:
    """Serves the command line as a command's module does."""

    DISTRIBUTED = True

    def __init__(self, command: Command) -> None:
        self._command, self.__doc__ = command, command.__doc__

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument
        self._command.add_arguments(parser)
        arguments.add_method(parser, self._command.tol_help)
        formats = ".vtu, .vti, .vtr, .vtk, .xdmf, .pvti, .tif, .npy or .png"
        add("--export", type=Path, metavar="FILE", help=f"write the fields: {formats}")
        add("--threads", type=int, metavar="N", help="default: every core")
        add("--checkpoint", type=Path, metavar="DIR", help="save progress here, and resume from it")
        every: dict[str, Any] = {"type": flags.number, "default": 600.0, "metavar": "SECONDS"}
        add("--checkpoint-every", help="default: 600", **every)
        arguments.add_json(parser)
        arguments.add_image(parser, self._command.takes_outside)

    def run(self, options: argparse.Namespace) -> None:
        from homogen.core.registry import current_registry
        from homogen.driver.physics import compute
        from homogen.io.image_file import read

        command = self._command
        method = arguments.chosen_method(options, command.physics)
        with collect_notes() as notes, progress_line() as progress:
            image = read(options.image, comm=options.comm, **arguments.read_options(options))
            if options.export:
                _check_export(options, image, options.method and method)
            files = command.files(options)
            _check_files([path for path, _ in files], options.export, image.sources)
            fractions = command.fractions(options, image)
            about = {"shape": image.shape, "spacing": image.spacing, "fractions": fractions}
            about["unit"] = image.unit
            if not options.json:
                print_tables([image_table(options.image, about)])
            question = current_registry().get("physics", command.physics)
            physics = question(microstructure=image, **command.settings(options, image))
            shared = ("tol", "solver", "max_iter", "threads", "checkpoint", "checkpoint_every")
            result = compute(
                physics,
                discretization=method,
                allow_partial=True,
                fields=bool(options.export or command.needs_fields(options)),
                progress=progress,
                **{name: getattr(options, name) for name in shared},
            )
            record = physics.record(result) | {"notes": notes}
        try:
            if options.json:
                print_json(record)
            else:
                say()
                print_tables(result.tables(record), notes if result.converged else ())
        finally:
            # No output is lost because another cannot be written.
            with ExitStack() as outputs:
                if options.export and result.converged:
                    outputs.callback(result.export, options.export)
                if result.converged and not (options.comm and options.comm.rank):
                    for path, write in files:
                        outputs.callback(write, result, path)
        result.require_convergence()


def _check_files(paths: Sequence[Path], export: Path | None, inputs: Sequence[Path]) -> None:
    from homogen.driver.export import check_writable

    taken = [export.resolve()] if export else []
    for path in paths:
        check_writable(path, inputs)
        if path.resolve() in taken:
            raise InputError(f"{path} is named for two outputs; give each its own file")
        taken.append(path.resolve())


def _check_export(options: argparse.Namespace, image: Any, method: Any) -> None:
    """Refuse, before the solve, an export that would fail after it."""
    from homogen.driver.export import writer_for
    from homogen.runtime.memory import require_memory

    suffix = options.export.suffix
    writer = writer_for(options.export, image.sources, options.comm.size if options.comm else 1)
    if writer.needs_regular_grid and method and not method.regular:
        raise InputError(f"{suffix} cannot hold {method.kind}'s uneven grid; write .vtr")
    shape = [getattr(options, "refine", 1) * n for n in getattr(image, "local", image).shape]
    require_memory(f"writing {suffix}", shape, writer.bytes_a_point)
