"""Patterns behind other objects, whose pixels are missing evidence in a second measurement."""

import math
from collections.abc import Sequence

import numpy as np

from lava_hrn.analysis.appearance import Appearances
from lava_hrn.analysis.candidates import Candidate
from lava_hrn.analysis.patches import Patch
from lava_hrn.analysis.selecting import covered, footprints
from lava_hrn.analysis.verifying import Sighting

#: A pattern may lie behind objects that cover a share of its edges between these.
_BEHIND = 0.1, 0.7


def second_sightings(
    appearances: Appearances,
    image: Patch,
    objects: Sequence[Candidate],
    candidates: Sequence[Candidate],
) -> list[Sighting]:
    """Those of the `candidates` that may lie behind the `objects`, each with what shows of it."""
    figures = [each for each in objects if appearances.cutouts[each.template].kind != "crop"]
    sightings = []
    for each in candidates if figures else ():
        if appearances.cutouts[each.template].kind != "pattern":
            continue
        reach = appearances.finest(each.template).radius * each.scale
        near = [other for other in figures if math.dist(other.place, each.place) < 3 * reach]
        share = sum(covered(appearances, each, other) for other in near)
        if _BEHIND[0] < share < _BEHIND[1]:
            view = image.around(*each.place, 1.5 * reach + 8)
            shown = np.where(footprints(appearances, near, view), np.nan, view.values)
            sightings.append((each, view._replace(values=shown)))
    return sightings
