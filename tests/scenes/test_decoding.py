"""The same pixels from every format, in files that are written byte by byte here."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from lava_hrn import SceneObject, read_image, render

UPRIGHT = {
    1: lambda a: a,
    2: lambda a: a[:, ::-1],
    3: lambda a: a[::-1, ::-1],
    4: lambda a: a[::-1],
    5: lambda a: a.swapaxes(0, 1),
    6: lambda a: np.rot90(a, -1),
    7: lambda a: np.rot90(a, 2).swapaxes(0, 1),
    8: np.rot90,
}


def png(pixels):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    height, width, channels = pixels.shape
    header = struct.pack(">IIBBBBB", width, height, 16, [0, 4, 2, 6][channels - 1], 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels))
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    )


def netpbm(pixels, most=65535):
    height, width, channels = pixels.shape
    return (
        f"P{5 + channels // 3} {width} {height} {most}\n".encode() + pixels.astype(">u2").tobytes()
    )


def tiff(pixels, order="<", deflate=False, orientation=1):
    height, width, channels = pixels.shape
    data = pixels.astype(order + "u2").tobytes()
    data = zlib.compress(data) if deflate else data
    tags = {
        256: width,
        257: height,
        258: 16,
        259: 8 if deflate else 1,
        262: min(channels, 2),
        273: 8,
    }
    tags |= {274: orientation, 277: channels, 278: height, 279: len(data)} | (
        {338: 2} if channels == 4 else {}
    )
    data += b"\0" * (len(data) % 2)
    entries = b"".join(
        struct.pack(order + "HHIHH", tag, 3, 1, value, 0) for tag, value in tags.items()
    )
    header = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8 + len(data))
    return header + data + struct.pack(order + "H", len(tags)) + entries + bytes(4)


WRITERS = {
    "png": (png, (1, 2, 3, 4)),
    "netpbm": (netpbm, (1, 3)),
    "tiff": (tiff, (1, 3, 4)),
    "big-endian tiff": (lambda pixels: tiff(pixels, ">"), (1, 3, 4)),
    "deflated tiff": (lambda pixels: tiff(pixels, deflate=True), (1, 3, 4)),
}


def read_both_ways(path, content):
    path.write_bytes(content)
    with Image.open(path) as image:
        np.testing.assert_array_equal(read_image(image), read_image(path))
    return read_image(path)


@pytest.mark.parametrize("most", [400, 4095, 65535])
@pytest.mark.parametrize("name", WRITERS)
def test_sixteen_bits_are_kept_in_every_channel(tmp_path, rng, name, most):
    write, layouts = WRITERS[name]
    for channels in layouts:
        pixels = rng.integers(most + 1, size=(6, 9, channels))
        colors = pixels[..., : 1 if channels < 3 else 3] / 65535
        pixels[..., colors.shape[2] :] = 65535  # opaque
        read = read_both_ways(tmp_path / "image", write(pixels))
        np.testing.assert_allclose(read, np.broadcast_to(colors, (6, 9, 3)), atol=1e-7)


@pytest.mark.parametrize("channels", [1, 3])
def test_netpbm_files_state_their_own_white(tmp_path, rng, channels):
    pixels = rng.integers(1024, size=(6, 9, channels))
    read = read_both_ways(tmp_path / "image", netpbm(pixels, 1023))
    np.testing.assert_allclose(read, np.broadcast_to(pixels / 1023, (6, 9, 3)), atol=1e-5)


@pytest.mark.parametrize("orientation", UPRIGHT)
def test_every_orientation_of_an_uncompressed_tiff(tmp_path, rng, orientation):
    path, exif = tmp_path / "image.tif", Image.Exif()
    exif[0x0112] = orientation
    for channels in (1, 3, 4):
        deep = rng.integers(65536, size=(6, 9, channels)).astype(np.uint16)
        shallow = (deep >> 8).astype(np.uint8).squeeze()
        Image.fromarray(shallow).save(path, exif=exif)
        for pixels, content in (
            (shallow, path.read_bytes()),
            (deep, tiff(deep, orientation=orientation)),
        ):
            expected = read_image(UPRIGHT[orientation](pixels))
            np.testing.assert_array_equal(read_both_ways(path, content), expected)


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("write", [png, netpbm, tiff])
def test_ten_and_twelve_bit_data_gives_the_same_object(analyzer, tmp_path, write, bits):
    image = render(analyzer.templates, [SceneObject("k", "cyan", 40.3, 17.8)], (51, 70))
    (tmp_path / "image").write_bytes(write(np.rint(image * (2**bits - 1))))
    [found] = analyzer.analyze(tmp_path / "image")
    assert (found.shape, found.color) == ("k", "cyan")
    assert (found.x, found.y) == pytest.approx((40.3, 17.8), abs=0.1)
