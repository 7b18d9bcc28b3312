"""``lava-hrn templates``."""

from pathlib import Path

import click

from lava_hrn._files import check_empty
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import printable


@click.command()
@click.argument("examples", type=Path)
@click.argument("output", type=Path)
@click.option(
    "--variants", type=click.IntRange(1), default=16, metavar="N", help="The most for one name."
)
@shared.seed_option
def templates(examples: Path, output: Path, variants: int, seed: int) -> None:
    """Make templates for shapes that vary, from labelled examples.

    EXAMPLES has a sub-folder of pictures for each name. OUTPUT is a new folder, for analyze
    --templates.
    """
    from lava_hrn.scenes.templates import Templates
    from lava_hrn.scenes.writing import write_templates

    check_empty("OUTPUT", output)
    made = Templates.from_examples(examples, variants, seed)
    write_templates(made.variants, output, in_folders=True)
    print(f"Wrote {len(made.flat)} templates of {len(made)} names to {printable(str(output))}")
