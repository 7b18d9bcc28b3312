"""``lava-hrn scene``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lava_hrn._files import write_whole
from lava_hrn.cli import groups
from lava_hrn.cli import options as shared
from lava_hrn.cli.output import print_json, printable
from lava_hrn.errors import ValidationError

if TYPE_CHECKING:
    from lava_hrn.scenes.generator import Scene

FORMAT_VERSION = 2
_KEYS = ("shape", "color", "x", "y", "angle", "scale", "score")
#: These need format version 2, so they are written only if some object has a use for them.
_LATER_KEYS = ("tilt", "tilt_axis", "mirrored", "visible", "hidden_by")


@click.command()
@click.argument("output", type=Path, default="scene.png")
@click.option(
    "--count",
    type=click.IntRange(1),
    default=1,
    help="How many scenes; several are numbered.",
    metavar="N",
)
@click.option("--objects", type=click.IntRange(0), default=1, help="In each scene.", metavar="N")
@click.option("--image-size", default="64x64", metavar="WxH")
@groups.template_options()
@groups.pose_options
@click.option("--opaque", is_flag=True, help="Objects cover each other. [default: inks add up]")
@shared.seed_option
@shared.json_option
def scene(
    output: Path,
    count: int,
    objects: int,
    image_size: str,
    shapes: groups.Shapes,
    poses: groups.Poses,
    opaque: bool,
    seed: int,
    as_json: bool,
) -> None:
    """Draw random scenes, each with its ground truth in a .json file beside it.

    OUTPUT is a .png file, or a folder to fill. By default it is scene.png.
    """
    import numpy as np

    from lava_hrn.scenes.generator import random_scene

    limits, model, templates = poses.limits, poses.model, shapes.load()
    size = shared.parse_size(image_size)
    choices = shared.given(
        **limits, opaque=opaque, margin=max(size) if model == "rotation" else None
    )
    if model == "rotation" and objects > 1:
        raise ValidationError(
            "--objects", "must be 1 for the rotation model, whose object is centred"
        )
    if output.is_dir() or not output.suffix:
        output = output / "scene.png"
    if output.suffix.lower() != ".png":
        raise ValidationError("the output", f"must be a .png file or a folder, not {output}")
    rng = np.random.default_rng(seed)
    for index in range(count):
        number = f"-{index:0{len(str(count - 1))}}" if count > 1 else ""
        path = output.with_stem(output.stem + number)
        truth = write_scene(random_scene(templates, objects, size=size, seed=rng, **choices), path)
        if as_json:
            print_json(truth)
        else:
            print(f"Wrote {printable(str(path))} and {printable(str(path.with_suffix('.json')))}")


def write_scene(drawn: "Scene", path: Path) -> dict[str, object]:
    """Write the image and its truth, in the keys that ``analyze --json`` has for a pose."""
    from PIL import Image

    plain = all(not (o.tilt or o.mirrored or o.hidden_by) for o in drawn.objects)
    keys = _KEYS if plain else _KEYS + _LATER_KEYS
    truth = {
        "format": "lava-hrn scene",
        "version": 1 if plain else FORMAT_VERSION,
        "image": str(path),
        "objects": [{key: item.to_dict()[key] for key in keys} for item in drawn.objects],
    }
    with write_whole(path) as image, write_whole(path.with_suffix(".json")) as text:
        Image.fromarray((255 * drawn.image).round().astype("uint8")).save(image, "PNG")
        text.write(json.dumps(truth).encode() + b"\n")
    return truth
