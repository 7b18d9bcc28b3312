"""``lava-hrn fit``."""

import click

from lava_hrn.cli.designing import Wanted, network_options
from lava_hrn.cli.options import json_option
from lava_hrn.cli.output import print_json, print_table
from lava_hrn.errors import LimitError


@click.command()
@network_options
@json_option
def fit(wanted: Wanted, as_json: bool) -> None:
    """Estimate whether a spiking resonator fits on Loihi, stage by stage."""
    from lava_hrn.loihi.fit import check_fit, empty_report

    empty_report(chip := wanted.chip, chips := wanted.chips)
    try:
        design = wanted.design()
        report = check_fit(
            design, chip, chips, restarts=wanted.settings.restarts, io=wanted.io or "vars"
        )
    except LimitError as error:
        advice = "A smaller --image-size does it too: larger images are handled in windows."
        report = empty_report(chip, chips, f"It is too large even to count: {error} {advice}")
    window, backend = wanted.settings.window, wanted.backend
    if as_json:
        print_json({"window": window, "backend": backend, **report.to_dict()})
        return
    print(f"The {backend} {wanted.poses.model} network, for a window of {window} × {window}\n")
    if report.stages:
        print_table(report.table())
    print(
        "",
        report.summary(),
        "",
        "The limits:",
        *(f"  {source}" for source in report.sources),
        sep="\n",
    )
