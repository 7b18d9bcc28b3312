"""Followed objects: their paths as a figure, and the film with their outlines and identities."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from PIL import GifImagePlugin, Image, ImageDraw

from lava_hrn._files import write_whole
from lava_hrn._optional import import_extra
from lava_hrn.analysis.result import Analysis
from lava_hrn.plots.axes import LITERAL, current
from lava_hrn.scenes.fonts import load_font
from lava_hrn.scenes.retina import strongest_nearby

FILM_SUFFIXES = (".gif", ".mp4")
#: A small film is enlarged to about this width; and it has so many frames a second.
_WIDTH, _RATE = 450, 25
#: Beyond so many points, paths keep every second frame, then every fourth.
_MOST_POINTS = 20_000


class Paths:
    """Collects where each object has been, in bounded memory."""

    def __init__(self) -> None:
        self.last: Analysis | None = None
        self.points: list[tuple[int, int, str, float, float]] = []
        self._frames, self._every = 0, 1

    def add(self, found: Analysis) -> None:
        """Note the next frame."""
        if self._frames % self._every == 0:
            self.points += [(self._frames, o.id or 0, o.shape, o.x, o.y) for o in found]
        if len(self.points) > _MOST_POINTS:
            self._every *= 2
            self.points = [point for point in self.points if point[0] % self._every == 0]
        self.last, self._frames = found, self._frames + 1


def plot_paths(frames: Paths | list[Analysis], ax: Axes | None = None) -> Axes:
    """The path of each followed object, over the last frame."""
    ax, paths = current(ax), frames if isinstance(frames, Paths) else Paths()
    for found in () if isinstance(frames, Paths) else frames:
        paths.add(found)
    if paths.last is not None:
        ax.imshow(paths.last.image.clip(0, 1), alpha=0.6)
    by_id: dict[int, list[tuple[str, float, float]]] = {}
    for _, id, *point in paths.points:
        by_id.setdefault(id, []).append(tuple(point))  # type: ignore[arg-type]
    for id, points in by_id.items():
        (*_, name), x, y = zip(*points, strict=True)
        ax.plot(x, y, color=_color(id), linewidth=1.2, scalex=False, scaley=False)
        ax.annotate(f"{id} {name}", (x[-1], y[-1]), fontsize=8, **LITERAL)
    ax.set(title="paths", xticks=[], yticks=[])
    return ax


def draw_frame(found: Analysis) -> Image.Image:
    """A frame with each object's outline and identity. Its sides are even, as video needs."""
    height, width, _ = found.image.shape
    zoom = max(_WIDTH // width, 1)
    pixels = np.rint(255 * found.image.clip(0, 1)).astype(np.uint8).repeat(zoom, 0).repeat(zoom, 1)
    for index, item in enumerate(found):
        mask = found.mask(index).repeat(zoom, 0).repeat(zoom, 1)
        pixels[strongest_nearby(mask, 2) & ~mask] = np.multiply(255, _color(item.id or 0))
    image = Image.fromarray(np.pad(pixels, [(0, zoom * height % 2), (0, zoom * width % 2), (0, 0)]))
    font = load_font("DejaVuSans-Bold", 14)
    for item in found:
        place = zoom * (item.x + 0.5), zoom * (item.y + 0.5)
        ImageDraw.Draw(image).text(
            place, str(item.id), "white", font, "mm", stroke_width=2, stroke_fill="black"
        )
    return image


@contextmanager
def film_file(path: str | os.PathLike[str]) -> Iterator[Callable[[Analysis], None]]:
    """Yield a function that adds a frame to a ``.gif`` or ``.mp4`` file.

    However the block ends, the file then holds the frames so far. With none, nothing is written.
    """
    encoder = _mp4 if Path(path).suffix.lower() == ".mp4" else _gif
    if encoder is _mp4:
        import_extra("av", "video", f"writing {path}")
    stack, writers = ExitStack(), list[Callable[[Image.Image], None]]()

    def add(found: Analysis) -> None:
        if not writers:
            writers.append(stack.enter_context(encoder(stack.enter_context(write_whole(path)))))
        writers[0](draw_frame(found))

    try:
        yield add
    finally:
        stack.close()


@contextmanager
def _gif(file: BinaryIO) -> Iterator[Callable[[Image.Image], None]]:
    """Pillow's own writer would hold every frame until the end."""

    def add(image: Image.Image) -> None:
        frame = image.quantize(dither=Image.Dither.NONE, method=Image.Quantize.FASTOCTREE)
        header = [] if file.tell() else GifImagePlugin.getheader(frame, info={"loop": 0})[0]
        data = GifImagePlugin.getdata(frame, duration=1000 // _RATE, include_color_table=True)
        file.write(b"".join([*header, *data]))

    yield add
    file.write(b";")


@contextmanager
def _mp4(file: BinaryIO) -> Iterator[Callable[[Image.Image], None]]:
    av = import_extra("av", "video", "writing a film")
    with av.open(file, "w", "mp4") as container:
        codec = "libx264" if "libx264" in av.codecs_available else "mpeg4"
        stream = container.add_stream(codec, _RATE, pix_fmt="yuv420p")

        def add(image: Image.Image) -> None:
            if not stream.codec_context.is_open:
                stream.width, stream.height = image.size
            container.mux(stream.encode(av.VideoFrame.from_image(image)))

        yield add
        container.mux(stream.encode())


def _color(id: int) -> tuple[float, ...]:
    return tuple(colormaps["tab10"]((id - 1) % 10)[:3])
