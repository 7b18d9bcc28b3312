"""From a source to templates: check the arguments, read the scenes, and run the `Learner`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lava_hrn._checks import check_int
from lava_hrn.analysis.options import Options
from lava_hrn.errors import ReadError, ValidationError
from lava_hrn.learning.codebook import SUPPORT
from lava_hrn.learning.learner import Learner, Round
from lava_hrn.learning.sample import read_scenes, survey
from lava_hrn.limits import MAX_TEMPLATE_SIDE
from lava_hrn.scenes.streams.frames import Warn, warn_in_python
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import Source
from lava_hrn.scenes.templates import Templates

#: For the finder. A seed is a poor template, and must be found all the same.
_LENIENT = {"min_score": 0.5, "min_confidence": 0.1, "restarts": 3}
#: A seed may be any object's size, so the range of scales is this much wider while learning.
_WIDER = 1.15


def learn(
    source: Source,
    model: str,
    known: Templates | None,
    count: int | None,
    size: int | None,
    seed: int,
    progress: Callable[[Round], None] | None,
    *,
    packet: int | None = None,
    sensor: tuple[int, int] | None = None,
    columns: str | None = None,
    time_unit: str | None = None,
    warn: Warn = warn_in_python,
    **options: Any,
) -> Templates:
    """See `Templates.from_scenes`."""
    count = count if count is None else check_int("count", count)
    size = size if size is None else check_int("size", size, 4, MAX_TEMPLATE_SIDE)
    for name in options.keys() & {"variations", "factors"}:
        raise ValidationError(name, "cannot be learnt with; give them to the Analyzer that reads")
    search = Options.of(model, seed=seed, **_LENIENT | options)
    if (limits := search.limits).max_scale > 1:
        limits = replace(limits, max_scale=min(_WIDER * limits.max_scale, 4))
        search = replace(search, limits=limits)
    hints = Hints(sensor, columns, time_unit, warn, in_color=True)
    sample = survey(read_scenes(source, packet, hints, seed), size)
    for last in Learner(sample, search, known, count).rounds():
        if progress:
            progress(last)
    learnt = len(last.templates or ()) - len(known or ())
    if not learnt and not known:
        raise ReadError(
            f"no shape of one colour repeats closely in these scenes, {SUPPORT} times or more"
            + "; if they turn or change size, use the rigid model" * limits.upright
        )
    if count and learnt < count:
        warn(f"only {learnt} new shapes repeat in these scenes, not {count}")
    if last.unexplained > 0.5:
        warn(f"the templates leave {last.unexplained:.0%} of the scenes' ink unexplained")
    assert last.templates
    return last.templates
