"""``lava-hrn demo``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lava_hrn._lava import install_command, lava_is_installed
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import print_table, printable
from lava_hrn.cli.scene import write_scene


def demo(
    output: Annotated[Path, Option(metavar="DIR", help="Where to put the pictures.")] = Path(
        "demo"
    ),
    seed: shared.Seed = 0,
) -> None:
    """Draw two scenes, and analyse one in spikes on Lava and one with the rate model."""
    from lava_hrn.analysis.analyzer import Analyzer
    from lava_hrn.plots.figures import overview, save_figure
    from lava_hrn.scenes.generator import random_scene
    from lava_hrn.scenes.templates import Templates

    runtime = "lava" if lava_is_installed() else "direct"
    if runtime == "direct":
        print("Lava is not installed, so the spikes run on the direct runtime.")
        print(f"To add it: {install_command()}\n")
    few, alphabet = Templates.from_font("abc"), Templates.from_font()
    parts = {
        f"spike timing ({runtime})": (
            "letter.png",
            random_scene(few, size=(40, 40), colors=["white"], seed=seed),
            Analyzer(few, backend="phasor", runtime=runtime, seed=seed),
        ),
        "rate model": (
            "scene.png",
            random_scene(alphabet, 3, apart=True, seed=seed),
            Analyzer(alphabet, seed=seed),
        ),
    }
    analyses = {}
    for title, (name, drawn, analyzer) in parts.items():
        write_scene(drawn, output / name)
        truth = "; ".join(f"{o.color} {o.shape} at ({o.x:.1f}, {o.y:.1f})" for o in drawn.objects)
        print(f"{printable(str(output / name))} holds: {truth}")
        print(f"Found by {title}, simulated on this CPU:", flush=True)
        with analyzer:
            analyses[title] = analyzer.analyze(output / name, record=True)
        print_table(analyses[title].table())
        print()
    save_figure(overview(analyses), output / "demo.png")
    print(f"The picture is in {printable(str(output / 'demo.png'))}")
