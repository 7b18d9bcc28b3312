import sys
from pathlib import Path

import av
import faery
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from lava_hrn import HRNError
from lava_hrn.scenes.streams.events import join
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.simulation import simulate_events
from lava_hrn.scenes.streams.sources import is_event_file, open_stream

SHARED = Path(__file__).parents[3] / "shared" / "events"
_RNG = np.random.default_rng(0)
T = np.cumsum(_RNG.integers(0, 40, 600))
X, Y, P = (np.append(_RNG.integers(0, top + 1, 599), top) for top in (63, 47, 1))


def read(source, packet=None, sensor=None, **hints):
    notes = []
    return list(open_stream(source, packet, Hints(sensor, warn=notes.append, **hints))), notes


def assert_the_events(source):
    packets, notes = read(source, 100)
    events = join(packets)
    assert (len(packets), events.size, notes) == (6, (48, 64), [])
    np.testing.assert_allclose(events.t, T / 1e6, atol=1e-9)
    np.testing.assert_array_equal([events.x, events.y, events.on], [X, Y, P])


def lines(form, end="\n"):
    rows = zip(T, X, Y, P, strict=True)
    return "".join(
        form.format(s=t / 1e6, us=t, ms=t / 1e3, x=x, y=y, p=p, sign=2 * p - 1, word=bool(p)) + end
        for t, x, y, p in rows
    )


def structured(**types):
    array = np.empty(len(T), list(types.items()))
    for name, values in zip(types, (X, Y, T, P), strict=True):
        array[name] = values
    return array


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (lines("{s:.9f} {x} {y} {p}"), "ascii"),
        ("t,x,y,p\r\n" + lines("{s:.6f},{x},{y},{sign}", "\r\n"), "utf-8-sig"),
        (lines("{us}\t{x}\t{y}\t{p}", "\r"), "utf-16"),
        (lines("{us}, {x}, {y}, {sign}") + "\n\n", "ascii"),
        (lines("{us:.1f} {x:.1f} {y:.1f} {p:.1f}"), "ascii"),
        (lines("{s:.18e} {x:.18e} {y:.18e} {p:.18e}"), "ascii"),
        ("# A recording\n64 48\n" + lines("{s:.6f} {x} {y} {word}"), "ascii"),
        (lines("{x},{y},{p},{us}"), "ascii"),
        (lines("{x} {y} {us} {p}"), "ascii"),
        ("Polarity;Y;X;Time [ms]\n" + lines("{p};{y};{x};{ms}").replace(".", ","), "cp1252"),
        ("timestamp_us,x,y,polarity\n" + lines('"{us}","{x}","{y}","{p}"'), "ascii"),
        (",t,x,y,p\n" + lines("7,{us},{x},{y},{p}"), "ascii"),
        (lines("{us} {x} {y} {p} left"), "ascii"),
        ("row,col,t,p\n" + lines("{y},{x},{us},{p}"), "ascii"),
        ("pixel_y pixel_x sign event_time\n" + lines("{y} {x} {sign} {us}"), "ascii"),
        ("\n".join(" ".join(map(str, row)) for row in (T, X, Y, P)), "ascii"),
    ],
    ids=range(16),
)
def test_events_as_text_read_the_same(tmp_path, text, encoding):
    (tmp_path / "events.txt").write_bytes(text.encode(encoding))
    assert_the_events(tmp_path / "events.txt")


@pytest.mark.parametrize(
    "array",
    [
        structured(x=np.int16, y=np.int16, t=np.int64, p=bool),
        structured(x=np.uint8, y=np.uint8, ts=np.uint32, polarity=np.int8),
        np.column_stack([T / 1e6, X, Y, 2 * P - 1]),
        np.column_stack([X, Y, T, P]),
    ],
)
def test_events_as_arrays_read_the_same(tmp_path, array):
    np.save(tmp_path / "events.npy", array)
    assert is_event_file(tmp_path / "events.npy")
    for source in (array, tmp_path / "events.npy", iter([array[:0], array[:77], array[77:]])):
        assert_the_events(source)


@pytest.mark.parametrize(
    ("name", "version"), [("a.aedat4", None), ("a.dat", None), ("a.raw", "evt2"), ("a.raw", "evt3")]
)
def test_camera_formats_read_the_same(tmp_path, name, version):
    events = np.empty(len(T), faery.EVENTS_DTYPE)
    events["t"], events["x"], events["y"], events["on"] = T, X, Y, P
    stream = faery.events_stream_from_array(events, (64, 48))
    stream.to_file(tmp_path / name, version=version, zero_t0=False)
    for source in (tmp_path / name, stream):
        assert_the_events(source)


def test_the_format_of_n_mnist(tmp_path):
    fields = [X, Y, P << 7 | T >> 16, T >> 8 & 255, T & 255]
    (tmp_path / "a.bin").write_bytes(np.column_stack(fields).astype(np.uint8).tobytes())
    assert_the_events(tmp_path / "a.bin")


@pytest.mark.skipif(not SHARED.exists(), reason="../shared is not there")
def test_real_recordings():
    for name, count, size in (
        ("sample.aedat4", 111_954, (240, 320)),
        ("sample_nmnist.bin", 4325, (34, 34)),
    ):
        [events], notes = read(SHARED / name, 10**6)
        assert (len(events), events.size, notes) == (count, size, [])


def test_the_sensor_of_a_long_text_is_not_taken_from_its_beginning(tmp_path):
    rows = [f"{n} {n % 20 + 20 * (n > 90_000)} {n % 17} 1\n" for n in range(120_000)]
    (tmp_path / "events.txt").write_text("".join(rows))
    assert next(open_stream(tmp_path / "events.txt", 10, Hints())).size == (17, 40)


@pytest.mark.parametrize("at", [0, 9])
def test_a_damaged_line_is_reported_and_passed_over(tmp_path, at):
    rows = lines("{s:.6f} {x} {y} {p}").splitlines()
    (tmp_path / "events.txt").write_text("\n".join([*rows[:at], "0.0 1 ?? 1", *rows[at:], "0.5 3"]))
    [events], [note] = read(tmp_path / "events.txt", 1000)
    assert len(events) == 600
    assert f"line {at + 1} of" in note


@given(st.lists(st.integers(0, 20_000), max_size=6))
def test_packets_do_not_depend_on_how_the_stream_is_divided(shot, cuts):
    events = np.concatenate([*simulate_events((n / 50, shot(n, size=(60, 80))) for n in range(9))])
    whole, parts = (read(s, None, (60, 80))[0] for s in (events, np.split(events, sorted(cuts))))
    assert [len(packet) for packet in whole] == [len(packet) for packet in parts]
    assert len(whole) > 2


def test_a_packet_waits_for_edges_through_noise_and_a_hot_pixel(rng):
    noise = np.column_stack([np.arange(3000), rng.integers(0, 200, (3000, 2)), np.ones(3000, int)])
    noise[::2, 1:3] = 50
    x, y = np.divmod(np.arange(3000), 150)
    edge = np.column_stack([3000 + np.arange(3000), 100 + x, y, np.ones(3000, int)])
    first, *others = read(np.vstack([noise, edge]), None, (200, 200))[0]
    assert 3200 < len(first) < 4000
    assert max(map(len, others), default=0) < 3000


def test_simulated_events_add_up_to_the_change_in_log_brightness():
    frames = [(time, np.full((40, 40), level)) for time, level in enumerate([0.1, 0.85, 0.25])]
    up, down = simulate_events(frames, threshold=0.1, noise=0)
    assert (up["p"].all(), down["p"].any(), (np.diff(up["t"]) < 0).any()) == (True, False, False)
    assert len(up) / 1600 == pytest.approx(np.log(0.9 / 0.15) / 0.1 - 0.5, abs=0.3)
    assert (len(up) - len(down)) / 1600 == pytest.approx(np.log(0.3 / 0.15) / 0.1 + 0.5, abs=0.3)


def save_frames(folder, names):
    for level, name in enumerate(names):
        Image.new("L", (32, 24), 20 * level).save(folder / name)


def levels(frames):
    return [round(float(frame.pixels.mean()) * 255 / 20) for frame in frames]


@pytest.mark.parametrize(
    "names", [["frame2.png", "Frame3.jpg", "frame10.png"], ["0.25.png", "0.5.png", "10.png"]]
)
def test_a_folder_is_read_in_natural_order(tmp_path, names):
    save_frames(tmp_path, names)
    frames, _ = read(tmp_path)
    assert levels(frames) == [frame.time for frame in frames] == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0.5 in/a 1.png\n0.54 in/b,2.png\n", "ascii"),
        ('time,path\r\n0.5,in\\a 1.png\r\n0.54,"in/b,2.png"\r\n', "utf-8-sig"),
        ("# frames\n500000\tin/a 1.png\n\n540000\tin/b,2.png", "utf-16"),
        ("500000000, in/a 1.png\n540000000, in/b,2.png", "ascii"),
        ("time (ms);file\n500;in/a 1.png\n540;in/b,2.png", "ascii"),
        ("0.5 in/a 1.png sharp\n0.54 in/b,2.png blurred", "ascii"),
        ("path,time\nin/a 1.png,0.5\nin/b,2.png,0.54", "ascii"),
        ("0,5;in/a 1.png\n0,54;in/b,2.png", "ascii"),
    ],
)
def test_lists_of_frames_read_the_same(tmp_path, text, encoding):
    (tmp_path / "in").mkdir()
    save_frames(tmp_path / "in", ["a 1.png", "b,2.png"])
    (tmp_path / "list.txt").write_bytes(text.encode(encoding))
    frames, notes = read(tmp_path / "list.txt")
    assert ([frame.time for frame in frames], levels(frames), notes) == ([0.5, 0.54], [0, 1], [])


def test_a_damaged_frame_is_reported_and_keeps_its_index(tmp_path):
    save_frames(tmp_path, ["0.png", "1.png", "2.png"])
    (tmp_path / "1.png").write_bytes((tmp_path / "1.png").read_bytes()[:45])
    frames, [note] = read(tmp_path)
    assert [frame.time for frame in frames] == [0, 2]
    assert "1.png" in note


def write_video(path, codec, pixels):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=20, width=32, height=24, pix_fmt=pixels)
        for level in range(5):
            picture = np.full((24, 32, 3), 20 * level, np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture)))
        container.mux(stream.encode())


@pytest.mark.parametrize(
    ("name", "codec", "pixels"), [("a: b.mp4", "mpeg4", "yuv420p"), ("a.mkv", "ffv1", "gray16le")]
)
def test_video(tmp_path, name, codec, pixels):
    write_video(tmp_path / name, codec, pixels)
    frames, notes = read(tmp_path / name)
    assert (levels(frames), notes) == ([0, 1, 2, 3, 4], [])
    assert [frame.time for frame in frames] == pytest.approx(np.arange(5) / 20)


def test_a_damaged_frame_of_a_video(tmp_path):
    write_video(tmp_path / "a.mov", "png", "rgb24")
    parts = (tmp_path / "a.mov").read_bytes().split(b"\x89PNG")
    (tmp_path / "a.mov").write_bytes(
        b"\x89PNG".join(parts[:3]) + b"none" + b"\x89PNG".join(parts[3:])
    )
    frames, [note] = read(tmp_path / "a.mov")
    assert levels(frames) == [0, 1, 3, 4]
    assert "at 0.100 s" in note


@pytest.mark.parametrize("name", ["a.gif", "a.tiff", "a.npy"])
def test_stacks_of_frames(tmp_path, name):
    first, *others = pictures = [Image.new("L", (32, 24), 20 * level) for level in range(3)]
    if name == "a.npy":
        np.save(tmp_path / name, np.array(pictures))
    else:
        first.save(tmp_path / name, save_all=True, append_images=others)
    assert levels(read(tmp_path / name)[0]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.mp4", "av", "video"), ("a.aedat4", "faery", "events"), ("a.h5", "h5py", "hdf5")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(HRNError, match=rf"lava-hrn\[{extra}\]"):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.txt", b"", "is empty"),
        ("a.txt", b"t x y p\n", "neither events"),
        ("a.txt", b"0.5 -1 1 1\n", "negative pixels"),
        ("a.txt", b"0.5 1e9 1e9 1\n", "the limit is"),
        ("a.txt", b"20 20\n0.5 30 1 1\n", r"\(30, 1\), outside its sensor of 20 × 20"),
        ("a.txt", b"0 gone.png\n", "no frames or events"),
        ("a.mp4", bytes(range(256)), "cannot be read as a video"),
        ("a.aedat4", bytes(range(256)), "cannot be read as events"),
        ("a.bin", bytes(range(250))[::-1], "five bytes"),
        ("a.npy", b"none", "not a whole .npy"),
        ("a.bag", b"none", "not read"),
        ("a.h5", b"none", "cannot be read as HDF5"),
        ("a.npz", b"none", "not a whole .npz"),
        ("a.txt.gz", b"none", "cannot be unpacked"),
        ("a.raw", b"% end\n" + bytes(range(144, 224)), "none of EVT 2, 2.1 and 3"),
        ("a.aedat", b"#!AER-DAT3.1\r\n\0", "AEDAT 3.1"),
    ],
)
def test_a_bad_file(tmp_path, name, contents, message):
    (tmp_path / name).write_bytes(contents)
    with pytest.raises(HRNError, match=message):
        read(tmp_path / name)


def test_an_image_is_no_stream_and_no_event_file(tmp_path, rng):
    save_frames(tmp_path, ["a.png"])
    with pytest.raises(HRNError, match="single image"):
        read(tmp_path / "a.png")
    with pytest.raises(HRNError, match="packet is for events"):
        read(tmp_path, packet=5)
    np.save(tmp_path / "narrow.npy", rng.integers(0, 2, (30, 4)))
    assert not is_event_file(tmp_path / "narrow.npy")
    assert not is_event_file((tmp_path / "a.png").rename(tmp_path / "a.dat"))
