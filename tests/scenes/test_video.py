"""Videos are read as a player shows them."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import open_stream

PICTURE = np.kron(np.arange(12).reshape(3, 4) * 15, np.ones((16, 16))).astype(np.uint8)
COUNT = 20


def write(path, codec="libx264", aspect=1, title="film", **options):
    with av.open(str(path), "w") as container:
        container.metadata["title"] = title
        stream = container.add_stream(codec, rate=20, width=64, height=48, options=options)
        stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        for index in range(COUNT):
            picture = np.dstack([PICTURE + 4 * index] * 3)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture)))
        container.mux(stream.encode())


def read(path):
    return list(open_stream(path, None, Hints(warn=pytest.fail)))


def assert_in_turn(frames, copies=1):
    levels = [255 * (frame.pixels.mean() - frames[0].pixels.mean()) / 4 for frame in frames]
    np.testing.assert_allclose(levels, [*range(COUNT)] * copies, atol=0.5)
    np.testing.assert_allclose(np.diff([frame.time for frame in frames]), 1 / 20, atol=1e-6)


@pytest.mark.parametrize("codec", ["libx264", "mpeg4"])
def test_b_frames_in_avi(tmp_path, codec):
    write(tmp_path / "a.avi", codec, bf="2", b_strategy="0")
    assert_in_turn(read(tmp_path / "a.avi"))


def test_joined_files_whose_clock_starts_again(tmp_path):
    write(tmp_path / "a.ts")
    (tmp_path / "b.ts").write_bytes(3 * (tmp_path / "a.ts").read_bytes())
    assert_in_turn(read(tmp_path / "b.ts"), 3)


def test_a_tag_that_is_not_utf_8(tmp_path):
    write(path := tmp_path / "a.avi", "mpeg4", title="caf?")
    path.write_bytes(path.read_bytes().replace(b"caf?", b"caf\xe9"))
    assert_in_turn(read(path))


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((-1, 0, 0, 1), np.fliplr),
        ((1, 0, 0, -1), np.flipud),
        ((0, 1, -1, 0), lambda picture: np.rot90(picture, -1)),
        ((0, -1, 1, 0), np.rot90),
        ((0, 1, 1, 0), np.transpose),
    ],
)
def test_wide_pixels_and_the_display_matrix(tmp_path, matrix, shown):
    """In MP4 a pixel (x, y) is shown at (a x + c y, b x + d y)."""
    write(path := tmp_path / "a.mp4", aspect=2)
    data = bytearray(path.read_bytes())
    a, b, c, d = (65536 * entry for entry in matrix)
    struct.pack_into(">9i", data, data.index(b"tkhd") + 44, a, b, 0, c, d, 0, 0, 0, 2**30)
    path.write_bytes(data)
    expected, found = shown(np.repeat(PICTURE, 2, axis=1)), 255 * read(path)[0].pixels
    assert found.shape == expected.shape
    assert abs(found - expected).mean() < 3


def test_eurocs_list_and_its_folder(tmp_path):
    (tmp_path / "data").mkdir()
    times = 1403636579763555584 + 50_000_000 * np.arange(3)
    for time in times:
        Image.fromarray(PICTURE).save(tmp_path / "data" / f"{time}.png")
    rows = "".join(f"{time},{time}.png\r\n" for time in times)
    (tmp_path / "data.csv").write_text(f"#timestamp [ns],filename\r\n{rows}")
    for source in (tmp_path / "data.csv", tmp_path):
        np.testing.assert_allclose([frame.time for frame in read(source)], times / 1e9, rtol=1e-15)
