"""Frames from a video, through PyAV, or from an animated image, through Pillow."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from lava_hrn._optional import import_extra
from lava_hrn.errors import ReadError
from lava_hrn.limits import check_pixels
from lava_hrn.scenes.reading import read_grey
from lava_hrn.scenes.streams.frames import Frame, Warn


def read_video(path: Path, warn: Warn) -> Iterator[Frame]:
    """The first video stream of a file, upright, with the times of its frames."""
    av = import_extra("av", "video", f"reading the video {path}")
    try:
        # Only local files, since a playlist could name any address.
        with av.open(f"file:{path}", options={"protocol_whitelist": "file"}) as container:
            if not container.streams.video:
                raise ReadError(f"{path} holds no video")
            stream = container.streams.video[0]
            for index, frame in enumerate(_decode(av, container, stream, path, warn)):
                name = f"frame {index} of {path}"
                check_pixels(name, frame.height, frame.width)
                if frame.is_corrupt:
                    warn(f"{name} is damaged; it is passed over")
                    continue
                deep = max(part.bits for part in frame.format.components) > 8
                pixels = frame.to_ndarray(format="gray16le" if deep else "gray")
                pixels = np.rot90(pixels, round(frame.rotation / 90))
                yield Frame(index if frame.time is None else frame.time, read_grey(pixels), name)
    except (av.FFmpegError, OSError) as error:
        raise ReadError(f"{path} cannot be read as a video: {error.strerror}") from error


def _decode(av: Any, container: Any, stream: Any, path: Path, warn: Warn) -> Iterator[Any]:
    for packet in container.demux(stream):
        try:
            yield from packet.decode()
        except av.FFmpegError:
            when = "" if packet.pts is None else f" at {float(packet.pts * packet.time_base):.3f} s"
            warn(f"the frame{when} of {path} is damaged; it is passed over")


def read_animation(path: Path, warn: Warn) -> Iterator[Frame]:
    """The pages of a TIFF, or the frames of a GIF, PNG or WebP, by their indices."""
    read_grey(path)  # the usual message for a file that is no image
    with Image.open(path) as image:
        index = 0
        while _seek(image, index, path, warn):
            name = f"frame {index} of {path}"
            check_pixels(name, image.height, image.width)
            try:
                yield Frame(index, read_grey(image, name), name)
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
