"""Frames from a video, through PyAV, or from an animated image, through Pillow."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from heapq import heappop, heappush
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from lava_hrn._optional import import_extra
from lava_hrn.errors import ReadError
from lava_hrn.limits import check_pixels
from lava_hrn.scenes.reading import read_grey
from lava_hrn.scenes.streams.frames import Frame, Warn, read_frame

#: A frame's time may come so many frames too early or too late, as with B-frames in AVI.
_DISORDER = 8
#: The seconds between frames where a video does not say.
_USUAL_STEP = 1 / 25
#: In grey and in colour, each in 8 and in 16 bits.
_FORMATS = ("gray", "gray16le"), ("rgb24", "rgb48le")


def read_video(path: Path, warn: Warn, in_color: bool = False) -> Iterator[Frame]:
    """The first video stream of a file, as a player shows it, with times that rise."""
    av = import_extra("av", "video", f"reading the video {path}")
    try:
        with _open(av, path) as container:
            if not container.streams.video:
                raise ReadError(f"{path} holds no video")
            stream = container.streams.video[0]
            step = 1 / float(stream.guessed_rate) if stream.guessed_rate else _USUAL_STEP
            aspect = float(stream.sample_aspect_ratio or 1)
            decoded = _in_time(_decode(av, container, stream, path, warn), step)
            for index, (time, frame) in enumerate(decoded):
                name, width = f"frame {index} of {path}", max(round(frame.width * aspect), 1)
                check_pixels(name, frame.height, width)
                if frame.is_corrupt:
                    warn(f"{name} is damaged; it is passed over")
                    continue
                deep = max(part.bits for part in frame.format.components) > 8
                pixels = frame.to_ndarray(format=_FORMATS[in_color][deep], width=width)
                yield Frame(time, read_frame(_as_shown(pixels, frame), name, in_color), name)
    except (av.FFmpegError, OSError) as error:
        raise ReadError(f"{path} cannot be read as a video: {error.strerror}") from error


def _open(av: Any, path: Path) -> Any:
    """Only local files, since a playlist could name any address."""
    opening = partial(av.open, f"file:{path}", options={"protocol_whitelist": "file"})
    try:
        return opening()
    except UnicodeDecodeError:  # a tag that is not UTF-8, before av 19
        return opening(metadata_errors="replace")


def _in_time(frames: Iterator[Any], step: float) -> Iterator[tuple[float, Any]]:
    """A decoder gives frames in the order in which they are shown, but not always their times.

    Those are therefore sorted over a few frames. Where the clock starts again, as in files that
    have been joined, it is counted on. Frames that have no times get their indices.
    """
    waiting: deque[Any] = deque()
    times: list[float] = []
    last, offset, is_timed = -math.inf, 0.0, False

    def release(keep: int) -> Iterator[tuple[float, Any]]:
        nonlocal last
        while len(waiting) > keep:
            last = time if (time := heappop(times)) > last else last + step
            yield last, waiting.popleft()

    for index, frame in enumerate(frames):
        if (time := frame.time) is None:
            time = max(times) + step - offset if is_timed else index
        is_timed |= frame.time is not None
        if time + offset < last - step:
            yield from release(0)
            offset = last + step - time
        waiting.append(frame)
        heappush(times, time + offset if offset else time)
        yield from release(_DISORDER)
    yield from release(0)


def _as_shown(pixels: np.ndarray, frame: Any) -> np.ndarray:
    """Turned by quarters and mirrored, as the display matrix says."""
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return pixels
    (across, down_by_x), (across_by_y, down) = np.frombuffer(matrix, np.int32).reshape(3, 3)[:2, :2]
    if abs(down_by_x) > abs(across):
        pixels, across, down = pixels.swapaxes(0, 1), across_by_y, down_by_x
    return pixels[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]


def _decode(av: Any, container: Any, stream: Any, path: Path, warn: Warn) -> Iterator[Any]:
    for packet in container.demux(stream):
        try:
            yield from packet.decode()
        except av.FFmpegError:
            when = "" if packet.pts is None else f" at {float(packet.pts * packet.time_base):.3f} s"
            warn(f"the frame{when} of {path} is damaged; it is passed over")


def read_animation(path: Path, warn: Warn, in_color: bool = False) -> Iterator[Frame]:
    """The pages of a TIFF, or the frames of a GIF, PNG or WebP, by their indices."""
    read_grey(path)  # the usual message for a file that is no image
    with Image.open(path) as image:
        index = 0
        while _seek(image, index, path, warn):
            name = f"frame {index} of {path}"
            check_pixels(name, image.height, image.width)
            try:
                yield Frame(index, read_frame(image, name, in_color), name)
            except ReadError as error:
                warn(f"{error}; it is passed over")
            index += 1


def _seek(image: Image.Image, index: int, path: Path, warn: Warn) -> bool:
    try:
        if not getattr(image, "is_animated", False):
            raise ReadError(f"{path} is a single image; give its folder to track all the frames")
        image.seek(index)
    except ReadError:
        raise
    except EOFError:
        return False
    except Exception:  # decoders raise every kind of exception on damaged data
        warn(f"{path} is damaged from frame {index} on; the rest is passed over")
        return False
    return True
