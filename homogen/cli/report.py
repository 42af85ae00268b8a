"""Write one web page about a porous image, and the same as JSON.

examples:
  homogen report rock.tif --pore 0 --spacing 5.3 --unit um
  homogen report cathode.tif --pore 0 --active 85 --axis z --out cathode.html
  homogen report felt.tif --threshold 90 --pore 0 --k 0=0.026 --k 1=12

If a part fails, the page has the others and the reason, and the exit status is that part's.
"""

import argparse
import os
import re
import shlex
from pathlib import Path

from homogen.cli import arguments
from homogen.cli.output import print_json, print_tables, progress_line
from homogen.core import flags
from homogen.core.errors import collect_notes, note
from homogen.core.registry import installed_sections
from homogen.core.tables import Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    pore = "the label of the pores; repeat it for several"
    add("--pore", action="append", required=True, metavar="LABEL", help=pore)
    out = "the JSON goes beside it (default: the image's name with -report.html, in this folder)"
    add("--out", type=Path, metavar="FILE.html", help=out)
    add("--axis", action="append", help="x, y or z; repeat it (default: all)")
    add("--tol", type=flags.number, help="the solver's relative error (default: each physics' own)")
    add("--max-iter", type=int, metavar="N", help="the most iterations for one load")
    add("--threads", type=int, metavar="N", help="default: every core")
    arguments.add_json(parser)
    arguments.add_image(parser)
    sections = []
    for entry in installed_sections():
        try:
            section = entry.cls()
            section.add_arguments(parser.add_argument_group(f"to add the {section.title.lower()}"))
            sections.append(section)
        except Exception as error:
            note(f"the section {entry.kind!r} of {entry.package} is left out: {error}", warn=True)
    parser.set_defaults(sections=sections)


def _quoted(word: str) -> str:
    """For a POSIX shell. What cannot be printed goes as its bytes."""
    if word.isprintable():
        return shlex.quote(word)
    plain = re.compile(r"[\w ./=,:-]", re.ASCII)
    characters = (chr(b) if plain.match(chr(b)) else f"\\x{b:02x}" for b in os.fsencode(word))
    return f"$'{''.join(characters)}'"


def _default_out(name: str) -> Path:
    stem = Path(re.sub(r"\.(gz|bz2|xz)$", "", name)).stem
    return Path(f"{stem[:60] or 'image'}-report.html")


def run(options: argparse.Namespace) -> None:
    from homogen.io.image_file import read
    from homogen.reports.making import Request, make_report, name_of
    from homogen.reports.result import check_outputs

    name, reading = name_of(options.image), arguments.read_options(options)
    out = options.out or _default_out(name)
    with collect_notes() as notes:
        image = read(options.image, **reading)
    page, data = check_outputs(out, image.sources)
    with progress_line() as progress:
        request = Request(
            image,
            name,
            pore=[label for text in options.pore for label in text.split(",")],
            axes=options.axis,
            solving={"tol": options.tol, "max_iter": options.max_iter},
            threads=options.threads,
            progress=progress,
            command=" ".join(map(_quoted, ["homogen", *options.words])),
            cropped=bool(options.crop),
            notes=notes,
        )
        report = make_report(request, options.sections, lambda one: one.settings(options, image))
    written = []
    try:
        report.save(page)
        written = [Table([], [["page", page], ["data", data]])]
    finally:
        # No output is lost because another cannot be written.
        if options.json:
            print_json(report.to_dict())
        else:
            print_tables([*report._tables(), *written], report.notes)
    report._raise_failure()
