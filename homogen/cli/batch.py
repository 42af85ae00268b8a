"""Run a command on many images, into one CSV table.

Run it again to resume: only new, changed and failed samples are solved.
The exit status is 2 if a sample failed, or else 3 if one did not converge.

examples:
  homogen batch tortuosity scans --pore 0 --csv table.csv
  homogen batch solve a.tif b.mhd --k 0=1 --k 1=10 --csv table.csv --jobs 2
  homogen batch solve --help
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from homogen.cli import arguments
from homogen.cli.output import print_json, print_tables, say, tell
from homogen.core.errors import ConvergenceError, InputError, collect_notes, unknown
from homogen.core.registry import installed_commands
from homogen.core.tables import cell_text
from homogen.driver.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Its flags are built only once the command is known, which keeps --help quick.
    text = "the command of any physics, then the samples, that command's flags and --csv FILE"
    parser.add_argument("words", nargs=argparse.PARSER, metavar="COMMAND", help=text)
    parser.set_defaults(parser_class=type(parser))


def _parser(command: Command, parser_class: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = parser_class(
        prog=f"homogen batch {command.name}",
        description=f"Run 'homogen {command.name}' on many images, into one CSV table.",
        conflict_handler="resolve",
    )
    command.add_arguments(parser)
    # The batch's flags replace a command's own of the same name, which keep their defaults.
    parser.set_defaults(**{name: parser.get_default(name) for name in ("csv", "overwrite", "jobs")})
    arguments.add_method(parser, command.tol_help)
    add = parser.add_argument_group("the batch").add_argument
    add("batch_samples", nargs="+", metavar="SAMPLE", help="a folder of images, or several images")
    table: dict[str, Any] = {"type": Path, "required": True, "metavar": "FILE"}
    add("--csv", dest="batch_csv", help="the table; FILE.homogen keeps the results", **table)
    replace = "replace a table that no batch wrote, or that was edited"
    add("--overwrite", dest="batch_overwrite", action="store_true", help=replace)
    add("--jobs", dest="batch_jobs", type=int, default=1, metavar="N", help="samples at a time")
    add("--threads", type=int, metavar="N", help="for each (default: its share of the cores)")
    arguments.add_json(parser)
    arguments.add_reading(parser, command.takes_outside)
    return parser


def _parse(given: argparse.Namespace) -> tuple[Command, argparse.Namespace]:
    name, *words = given.words
    commands = {entry.kind: entry.cls for entry in installed_commands()}
    if name not in commands:
        raise InputError(f"batch takes a command first: {unknown('command', name, commands)}")
    command = commands[name]()
    alone = argparse.Namespace(comm=None, export=None, checkpoint=None)
    options = _parser(command, given.parser_class).parse_intermixed_args(words, alone)
    if files := command.files(options):
        raise InputError(f"every sample would write {files[0][0]}; leave that flag out of a batch")
    for flag, count in (("--jobs", options.batch_jobs), ("--threads", options.threads)):
        if count is not None and count < 1:
            raise InputError(f"{flag} must be at least 1, not {count}")
    return command, options


def _announce(name: str, record: dict[str, Any], number: int, count: int) -> None:
    if not record["converged"]:
        tell(cell_text(f"homogen: {name}: {record['status']}: {record['notes'][-1]}"))
    elif sys.stderr.isatty():
        state = "saved earlier" if record["reused"] else record["status"]
        tell(f"sample {number} of {count}: {cell_text(name)}: {state}")


def run(given: argparse.Namespace) -> None:
    command, options = _parse(given)

    from homogen.io.image_file import ImageFile
    from homogen.runtime.threads import thread_count
    from homogen.study.batch.job import Job
    from homogen.study.batch.runner import Batch
    from homogen.study.batch.samples import Samples
    from homogen.study.batch.sheet import Sheet

    reading, method = (
        arguments.read_options(options),
        arguments.chosen_method(options, command.physics),
    )
    # A wrong flag is one error, and not one for each sample.
    ImageFile.of({"kind": "image", "path": "", **reading})
    samples = Samples(options.batch_samples, reading, options.batch_csv)
    if not samples.paths:
        raise InputError(f"there are no images in {', '.join(options.batch_samples)}")
    threads = options.threads or max(1, thread_count() // options.batch_jobs)
    job = Job(command, options, reading, method, threads)
    batch = Batch(job, samples, Sheet(options.batch_csv, options.batch_overwrite))
    if sys.stderr.isatty():
        tell("reading and checking the samples")
    with collect_notes() as notes:
        batch.run(options.batch_jobs, _announce)
    _show(batch.records, notes, command, options)
    for status, error in (("failed", InputError), ("not converged", ConvergenceError)):
        if names := [name for name, record in batch.records.items() if record["status"] == status]:
            listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
            raise error(f"{len(names)} of {len(samples.paths)} samples {status}: {listed}")


def _show(
    records: dict[str, Any], notes: list[str], command: Command, options: argparse.Namespace
) -> None:
    from homogen.driver.result import RESULT_FORMAT
    from homogen.study.batch.table import table_of_samples

    if options.json:
        samples = [{"sample": name} | record for name, record in records.items()]
        print_json({"format": RESULT_FORMAT, "samples": samples, "notes": notes})
        return
    if noted := sum(record["converged"] and bool(record["notes"]) for record in records.values()):
        notes = [*notes, f"the table has notes on {noted} of the results"]
    print_tables([table_of_samples(records, command, brief=True)], notes)
    reused = sum(record["reused"] for record in records.values())
    say(f"\ntable: {cell_text(options.batch_csv)} ({reused} of {len(records)} saved earlier)")
