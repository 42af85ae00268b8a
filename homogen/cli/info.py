"""Show an image's shape, voxel size and phases, where each percolates, and their interfaces."""

import argparse
from pathlib import Path

from homogen.cli import arguments
from homogen.cli.output import image_table, print_json, print_tables
from homogen.core.tables import Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--picture", type=Path, metavar="FILE.png", help="save three slices")
    arguments.add_json(parser)
    arguments.add_image(parser)


def run(options: argparse.Namespace) -> None:
    from homogen.driver.export import image_data, write
    from homogen.geometry.contacts import contacts_table
    from homogen.geometry.overview import overview
    from homogen.io.image_file import read

    image = read(options.image, **arguments.read_options(options))
    record = overview(image)
    if options.picture:
        write(options.picture, image_data(image, "phase" if "percolates" in record else "value"))
    if options.json:
        print_json(record)
        return
    tables, notes = [image_table(options.image, record)], record["notes"]
    if spans := record.get("percolates"):
        rows = [[label, *by_axis.values()] for label, by_axis in spans.items()]
        tables.append(
            Table(["label", *(f"percolates in {a}" for a in "xyz"[: len(image.shape)])], rows)
        )
    for key, phases in (("surface_area", 2), ("triple_phase_boundary", 3)):
        if record[key]:
            about = len(image.shape), image.unit, " (see --json)"
            tables.append(contacts_table(record[key], phases, *about))
    if "suggested_threshold" in record:
        least, most = record["range"]
        notes.append(
            f"grey values from {least:g} to {most:g}; "
            f"try --threshold {record['suggested_threshold']:.10g}"
        )
    print_tables(tables, notes)
