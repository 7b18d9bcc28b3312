"""``lava-hrn export``."""

from pathlib import Path

import click

from lava_hrn.cli.designing import Wanted, network_options
from lava_hrn.cli.options import json_option
from lava_hrn.cli.output import print_json, printable
from lava_hrn.errors import ValidationError


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@network_options
@json_option
def export(file: Path, wanted: Wanted, as_json: bool) -> None:
    """Write a spiking resonator's whole circuit as plain arrays, to FILE.npz."""
    from lava_hrn.loihi.export import export_circuit

    if file.suffix != ".npz":
        raise ValidationError("FILE", f"must end in .npz, not {file.name!r}")
    if wanted.chip != "loihi2":
        raise ValidationError("--chip", "must be loihi2: no other has a circuit of stock neurons")
    design, settings = wanted.design(), wanted.settings
    arrays = export_circuit(design, file, restarts=settings.restarts, confident=settings.confident)
    counts = {"neurons": len(arrays["kind"]), "synapses": len(arrays["source"])}
    if as_json:
        print_json({"file": str(file), "window": settings.window, **counts})
    else:
        print(f"{printable(str(file))}:", ", ".join(f"{n:,} {what}" for what, n in counts.items()))
