"""Event files as other programs write them, each from its format's own description."""

import gzip

import faery
import h5py
import hdf5plugin
import numpy as np
import pytest

from lava_hrn import HRNError
from lava_hrn.scenes.streams.events import join
from lava_hrn.scenes.streams.layouts import Hints
from lava_hrn.scenes.streams.sources import is_event_file, open_stream

_RNG = np.random.default_rng(0)
COUNT = 6000
T = 2_000_000 + np.cumsum(_RNG.integers(0, 40, COUNT))
X, Y, P = (np.append(top, _RNG.integers(0, top + 1, COUNT - 1)) for top in (127, 95, 1))
TABLE = np.column_stack([T, X, Y, P])


def read(source, packet=100, **hints):
    notes = []
    return join(list(open_stream(source, packet, Hints(warn=notes.append, **hints)))), notes


def assert_the_events(events, which=slice(None)):
    np.testing.assert_allclose(events.t, T[which] / 1e6, atol=1e-9)
    np.testing.assert_array_equal([events.x, events.y, events.on], TABLE[which, 1:].T)


def evt2_heads(x=X):
    """Each event after a word with the upper bits of its time."""
    return np.column_stack([8 << 28 | T >> 6, P << 28 | (T & 63) << 22 | x << 11 | Y]).ravel()


def evt21(path, header=b"% evt 2.1\n% geometry 128x96\n% end\n", upper_first=False):
    masks = np.column_stack([0 * X, 1 << X % 32]).ravel()
    halves = np.column_stack([masks, evt2_heads(X // 32 * 32)])
    path.write_bytes(header + halves[:, :: -1 if upper_first else 1].astype("<u4").tobytes())


def by_faery(path):
    events = np.empty(COUNT, faery.EVENTS_DTYPE)
    events["t"], events["x"], events["y"], events["on"] = T, X, Y, P
    stream = faery.events_stream_from_array(events, (128, 96))
    stream.regularize(frequency_hz=100).to_file(path, zero_t0=False)


def evt3_without_version(path):
    rows = [8 << 12 | T >> 12, 6 << 12 | T & 4095, Y, 2 << 12 | P << 11 | X]
    path.write_bytes(b"% system_ID 49\n" + np.column_stack(rows).astype("<u2").tobytes())


def dat_of_type_0(path):
    words = np.column_stack([T, P << 28 | Y << 14 | X]).astype("<u4")
    path.write_bytes(b"% Data file containing events.\n% Version 2\n\x00\x08" + words.tobytes())


def aedat2(path, chip, addresses):
    header = f"#!AER-DAT2.0\r\n# AEChip: eu.seebetter.ini.chips.{chip}\r\n".encode()
    path.write_bytes(header + np.column_stack(addresses).astype(">u4").tobytes())


def davis(path):
    """With a sample of a frame after each event."""
    events = (179 - Y) << 22 | (239 - X) << 12 | P << 11
    addresses = np.column_stack([events, 1 << 31 | events]).ravel()
    aedat2(path, "davis.DAVIS240C", [addresses, np.repeat(T, 2)])


def dsec(path):
    with h5py.File(path, "w") as file:
        for name, values in zip("txyp", (T - T[0], X, Y, P), strict=True):
            file.create_dataset(f"events/{name}", data=values.astype("u4"), **hdf5plugin.Blosc())
        file["t_offset"], file["ms_to_idx"] = T[0], np.arange(120)


def mvsec(path):
    with h5py.File(path, "w") as file:
        file["davis/left/events"] = np.column_stack([X, Y, T / 1e6, 2 * P - 1])
        file["davis/left/imu"], file["davis/left/image_raw"] = np.ones((9, 6)), np.ones((3, 8, 8))


def prophesee(path):
    with h5py.File(path, "w") as file:
        file["CD/events"] = np.rec.fromarrays([X, Y, P, T], names="x,y,p,t")
        file["EXT_TRIGGER/events"] = np.rec.fromarrays([P, T, P], names="p,t,id")
        file.attrs["geometry"] = "128x96"


def packed(path):
    text = "".join(f"{t / 1e6:.6f} {x} {y} {p}\n" for t, x, y, p in TABLE)
    path.write_bytes(gzip.compress(text.encode()))


WRITERS = {
    "rows.npy": lambda path: np.save(path, TABLE.T),
    "table.npy": lambda path: np.save(path, TABLE),
    "fields.npz": lambda path: np.savez(path, x=X, y=Y, polarity=P, ts=T, size=[96, 128]),
    "table.npz": lambda path: np.savez_compressed(path, TABLE),
    "text.txt.gz": packed,
    "dsec.h5": dsec,
    "mvsec.hdf5": mvsec,
    "prophesee.hdf5": prophesee,
    "evt21.raw": evt21,
    "imx636.raw": lambda path: evt21(path, b"% format EVT21;height=96;width=128\n", True),
    "evt21 without version.raw": lambda path: evt21(path, b"% Date 2023\n"),
    "evt2.raw": lambda p: p.write_bytes(b"% system_ID 21\n" + evt2_heads().astype("<u4").tobytes()),
    "evt3.raw": evt3_without_version,
    "ncars.dat": dat_of_type_0,
    "davis.aedat": davis,
    "dvs128.aedat": lambda p: aedat2(p, "DVS128", [(127 - Y) << 8 | (127 - X) << 1 | 1 - P, T]),
    "faery.aedat4": by_faery,
    "faery.dat": by_faery,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_reads_the_same(tmp_path, name):
    WRITERS[name](tmp_path / name)
    events, notes = read(tmp_path / name)
    assert_the_events(events)
    assert (notes, is_event_file(tmp_path / name)) == ([], True)
    assert events.size == {"davis.aedat": (180, 240), "dvs128.aedat": (128, 128)}.get(
        name, (96, 128)
    )


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_is_cut_short_is_read_with_a_warning_or_refused(tmp_path, name, capfd):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(
        path.read_bytes()[: path.stat().st_size // 16 * 8 + path.stat().st_size % 8 + 1]
    )
    if path.suffix in (".npz", ".h5", ".hdf5") or name == "rows.npy":  # they need their end
        with pytest.raises(HRNError, match=name):
            read(path)
    else:
        events, notes = read(path)
        assert_the_events(events, slice(len(events)))
        assert 0.3 * COUNT < len(events) < 0.6 * COUNT
        assert name in notes[0]
        assert str(tmp_path) in notes[0]
    assert capfd.readouterr().err == ""


def test_time_is_the_column_that_never_falls_though_x_rises_more_often():
    table = np.column_stack([T // 20_000 * 20_000, X, Y, P])
    table = table[np.lexsort(table.T[[1, 2, 0]])]
    for order in ([0, 1, 2, 3], [1, 2, 0, 3], [1, 2, 3, 0]):
        packets = list(open_stream(table[:, order], None, Hints(time_unit="us")))
        np.testing.assert_array_equal(join(packets).x, table[: len(join(packets)), 1])
        assert len({time for packet in packets for time in packet.t}) == sum(
            len({*packet.t}) for packet in packets
        )


def test_nanoseconds_from_0_and_the_flag_that_settles_a_unit():
    for nanoseconds in (1000 * T, 1000 * T + X):
        events, [note] = read(np.column_stack([nanoseconds, X, Y, P]))
        np.testing.assert_allclose(events.t, T / 1e6, atol=1e-6)
        assert "--time-unit" in note
    events, notes = read(np.column_stack([T / 1000, X, Y, P]), time_unit="ms")
    assert_the_events(events)
    assert not notes


def test_unknown_headings_name_the_flag_that_settles_them(tmp_path):
    np.savetxt(
        path := tmp_path / "a.csv", TABLE[:, [0, 2, 1, 3]], "%d", ",", header="a,b,c,d", comments=""
    )
    assert "(a, b, c, d) are not known, so they are read as t,x,y,p; --columns" in read(path)[1][0]
    np.savez(other := tmp_path / "a.npz", a=T, b=Y, c=X, d=P)
    with pytest.raises(HRNError, match="--columns"):
        read(other)
    for source in (path, other, np.rec.fromarrays([T, Y, X, P])):
        events, notes = read(source, columns="t,y,x,p")
        assert_the_events(events)
        assert not notes
    with pytest.raises(HRNError, match="must name t, x, y and p"):
        read(path, columns="t,x")


@pytest.mark.parametrize(("seconds", "repeats"), [(0, 1), (0, 3), (0.02, 1)])
@pytest.mark.parametrize("order", ["rows", "random"])
def test_a_burst_at_start_up_is_passed_over(seconds, repeats, order, rng):
    pixels = np.arange(96 * 128) if order == "rows" else rng.permutation(96 * 128)
    y, x = np.divmod(np.repeat(pixels, repeats), 128)
    times = np.rint(np.linspace(T[0] - 1e6 * seconds, T[0], len(x))).astype(int) - 500
    events, [note] = read(np.vstack([np.column_stack([times, x, y, 0 * x + 1]), TABLE]))
    assert_the_events(events)
    assert "every pixel fires" in note


@pytest.mark.parametrize("microseconds", [-2000, -1_500_000, 10**9])
def test_an_event_that_is_out_of_order_is_passed_over(microseconds):
    table = TABLE.copy()
    table[3000, 0] += microseconds
    events, [note] = read(table)
    assert_the_events(events, np.arange(COUNT) != 3000)
    assert "out of order" in note


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        (0, 5.0, "backwards .* to 0.000005"),
        (1, -1, "negative"),
        (2, np.nan, "NaN"),
        (1, 500, "outside"),
    ],
)
def test_what_came_before_an_error_is_put_out(column, value, message):
    table, seen = TABLE.astype(float), []
    table[5070:, column] = value
    with pytest.raises(HRNError, match=message):
        seen.extend(open_stream(table, 100, Hints((96, 128), columns="t,x,y,p", time_unit="us")))
    assert_the_events(join(seen), slice(5070))
