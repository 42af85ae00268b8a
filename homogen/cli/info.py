"""Show an image's shape, voxel size and phases."""

import argparse

from homogen.cli import arguments
from homogen.cli.output import image_table, print_json, print_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_json(parser)
    arguments.add_image(parser)


def run(options: argparse.Namespace) -> None:
    from homogen.io.image_file import read

    image = read(options.image, **arguments.read_options(options))
    record = {"shape": image.shape, "spacing": image.spacing, "fractions": image.fractions}
    if options.json:
        print_json(record)
    else:
        print_tables([image_table(options.image, record)])
