"""``lava-hrn selftest``."""

import dataclasses
import os
import platform
from functools import partial
from importlib import metadata
from typing import Any

import click

from lava_hrn import __version__
from lava_hrn.cli import groups
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import print_json, printable
from lava_hrn.errors import ValidationError

_WHERE = {
    "direct": "Lava's CPU models, stepped in one process",
    "lava": "Lava's CPU models, on its runtime",
    "loihi": "Loihi 2, by a route that has never been run on a chip",
}
_VARIABLES = ("PARTITION", "BOARD", "LOIHI_GEN")


@click.command()
@click.option(
    "--runtime",
    default="direct",
    metavar="direct|lava|loihi",
    help="Lava's models in one process, on its runtime, or on a chip.",
)
@groups.partition_option
@groups.board_option
@groups.host_option
@click.option("--plant", metavar="STAGE", help="Spoil this stage, to see that it is found.")
@shared.json_option
def selftest(
    runtime: str,
    partition: str | None,
    board: str | None,
    host: str | None,
    plant: str | None,
    as_json: bool,
) -> None:
    """Run each stage and each whole network, and compare every step with the simulator."""
    from lava_hrn._checks import check_choice
    from lava_hrn._lava import import_lava
    from lava_hrn.loihi import hardware
    from lava_hrn.loihi.free import simulation
    from lava_hrn.loihi.selftest import run_trials

    choice = shared.given(partition=partition, board=board, host=host)
    if not (on_chip := check_choice("--runtime", runtime, _WHERE) == "loihi") and choice:
        raise ValidationError(f"--{next(iter(choice))}", "needs --runtime loihi")
    import_lava()
    if on_chip:
        hardware.select(**choice)
    rounding = "chip" if on_chip else "cpu"
    report: dict[str, Any] = {"runtime": _WHERE[runtime], "rounding": rounding, **_versions()}
    report |= {name: os.environ.get(name) for name in _VARIABLES if on_chip}
    report["LIF model"] = hardware.lif_model_name(on_chip)
    report |= shared.given(planted=plant)
    say = (lambda _: None) if as_json else lambda line: print(printable(line), flush=True)
    for name, value in report.items():
        say(f"{name}: {value}")
    device = hardware.on_chip if on_chip else partial(simulation, runtime=runtime)
    outcomes = []
    for outcome in run_trials(device, rounding, plant):
        outcomes.append(outcome)
        say(str(outcome))
    failed = [outcome for outcome in outcomes if not outcome.passed]
    if on_chip and not failed:
        report["profile"] = hardware.profile()
        say(f"profile: {report['profile']}")
    if failed:
        first, cause = failed[0].name, failed[0].difference or failed[0].error
        say(f"{len(failed)} of {len(outcomes)} failed; {first} {cause}")
        say("Please paste all of this into a bug report.")
    else:
        say(f"All {len(outcomes)} agree with the simulator in every step.")
    if as_json:
        trials = [{**dataclasses.asdict(each), "passed": each.passed} for each in outcomes]
        print_json({**report, "passed": not failed, "trials": trials})
    raise SystemExit(int(bool(failed)))


def _versions() -> dict[str, str]:
    versions = {"lava-hrn": __version__, "python": platform.python_version()}
    for package in ("lava-nc", "lava-loihi", "numpy"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "not installed"
    return versions
