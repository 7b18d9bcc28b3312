"""Outlines in packets of events."""

import numpy as np
import pytest

from lava_hrn import Analyzer, SceneObject, Templates, render
from lava_hrn.benchmarks.drawings.clutter import figures
from lava_hrn.tracking import simulate_events


@pytest.mark.network
@pytest.mark.parametrize("pixels", [2, 9])
def test_shapes_that_move_apart_are_found_where_they_were_at_the_mean_time(pixels):
    templates = Templates({name: figures(14)[name] for name in ("star", "ell", "triangle", "bar")})

    def objects(time):
        step = pixels * (time - 0.5)
        return [
            SceneObject("ell", "black", 35 - step, 40 + 0.6 * step, 20),
            SceneObject("star", "black", 95 + 0.4 * step, 38 - step, -15),
        ]

    frames = [(t, render(templates, objects(t), (80, 130), 0.8)) for t in np.linspace(0, 1, 19)]
    events = np.concatenate([*simulate_events(frames, 0.5, noise=0.01)])
    analyzer = Analyzer(templates, "rigid")
    [analysis] = analyzer.analyze_events(events, packet=len(events), sensor=(80, 130))
    found = sorted(analysis, key=lambda item: item.shape)
    assert [(item.shape, item.overruled) for item in found] == [("ell", False), ("star", False)]
    for item, true in zip(found, objects(analysis.time), strict=True):
        assert (item.x, item.y) == pytest.approx((true.x, true.y), abs=1)
        assert (item.angle / 50, item.scale) == pytest.approx((true.angle / 50, 1), abs=0.12)
