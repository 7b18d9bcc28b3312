"""Following objects: the one finder, with the last frame's objects as warm starts."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from lava_hrn._checks import check_number
from lava_hrn.analysis.analyzer import Analyzer
from lava_hrn.analysis.finder import Findings
from lava_hrn.analysis.result import Analysis
from lava_hrn.errors import ValidationError
from lava_hrn.following.stream import Stream
from lava_hrn.scenes.reading import ImageSource
from lava_hrn.scenes.streams.events import Events, Size
from lava_hrn.scenes.streams.frames import Frame, Warn, warn_in_python
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import Source, open_stream


class Follower(Analyzer):
    """An `Analyzer` that follows objects through a stream, and gives each an `id`.

    The network resumes from each object's last pose, so that a frame costs it two iterations. The
    finder looks only where something is new. The arguments are those of `Analyzer`.

    Example:
        >>> from lava_hrn import SceneObject, Templates, render
        >>> templates = Templates.from_font("ak")
        >>> film = (render(templates, [SceneObject("k", "red", x, 30)]) for x in (20, 23, 26))
        >>> for frame in Follower(templates).follow(film):
        ...     print([(found.id, found.shape, round(found.x)) for found in frame])
        [(1, 'k', 20)]
        [(1, 'k', 23)]
        [(1, 'k', 26)]
    """

    _stream: Stream | None

    def __init__(
        self, templates: Mapping[str, ImageSource], model: str = "translation", **options: Any
    ) -> None:
        if model == "rotation":
            raise ValidationError("model", "rotation has no position to follow; use rigid")
        super().__init__(templates, model, **options)
        if self.settings.heads > 1:
            self.close()
            raise ValidationError("heads", "must be 1, since each object has a run of its own")
        self.reset()

    def follow(
        self,
        source: Source,
        packet: int | None = None,
        *,
        sensor: Size | None = None,
        columns: str | None = None,
        time_unit: str | None = None,
        warn: Warn = warn_in_python,
    ) -> Iterator[Analysis]:
        """The objects in each frame or packet of a new stream, as soon as that has come.

        The arguments are as for `Tracker` and its `track`. A frame that is damaged, or has another
        size than the first, is passed over with a warning.
        """
        self.reset()
        for item in open_stream(source, packet, Hints(sensor, columns, time_unit, warn, True)):
            if isinstance(item, Events):
                yield self.update(item)
            elif self._stream and item.size != self._stream.size:
                warn(f"{item.name} is not of the first frame's size; it is passed over")
            else:
                yield self.update(item, item.time)

    def update(self, view: ImageSource | Frame | Events, time: float | None = None) -> Analysis:
        """The objects in the next frame or packet. By default a frame's `time` is its index."""
        if isinstance(view, Events):
            if not len(view):
                raise ValidationError("view", "holds no events")
            time = view.time
        front, is_events = self._front_end(view), isinstance(view, Events)
        image = front.read(view, "the frame")
        stream = self._stream or Stream(front.finder, image.shape[:2], is_events, self.seed)
        self._stream = stream
        if (image.shape[:2], is_events) != (stream.size, stream.is_events):
            raise ValidationError("view", "must be of the first one's size and kind; or call reset")
        time = stream.frames if time is None else time
        check_number("time", time)
        tracks, effort = stream.step(image, time)
        found = front.report(image, Findings([each.candidate for each in tracks], effort=effort))
        objects = (
            dataclasses.replace(item, id=track.id, visible=item.visible * (not track.missed))
            for item, track in zip(found, tracks, strict=True)
        )
        return dataclasses.replace(found, objects=tuple(objects), time=time)

    def reset(self) -> None:
        """Forget all objects, for a new stream. Identities are counted from 1 again."""
        self._stream = None

    def add_templates(self, templates: Mapping[str, ImageSource]) -> None:
        """Look for these shapes too. That begins a new stream."""
        super().add_templates(templates)
        self.reset()
