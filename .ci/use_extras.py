"""Give each extra its main job, through the installed command line. Run it in an empty folder."""

import json
import subprocess
import sys
from pathlib import Path

import av
import distributed
import faery
import h5py
import numpy as np
from scipy import ndimage

from lava_hrn.tracking import simulate_events


def lava_hrn(*arguments):
    command = [sys.executable, "-m", "lava_hrn", *arguments, "--json"]
    return [json.loads(line) for line in subprocess.check_output(command).splitlines()]


def frames(count, step):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((96, 200)), 3)
    ground = 0.5 + 0.4 * np.tanh(noise / noise.std())
    return [ndimage.shift(ground, (0, -step * index))[:, :128] for index in range(count)]


def video():
    with av.open("film.avi", "w") as file:
        file.metadata["title"] = "caf?"
        stream = file.add_stream("ffv1", rate=25)
        stream.height, stream.width, stream.pix_fmt = 96, 128, "gray"
        for frame in frames(6, 2):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(np.uint8(255 * frame), "gray")))
        file.mux(stream.encode())
    film = Path("film.avi")
    film.write_bytes(film.read_bytes().replace(b"caf?", b"caf\xe9"))  # a tag that is not UTF-8
    assert abs(lava_hrn("track", "film.avi")[-1]["x"] + 10) < 1


def events():
    made = np.concatenate([*simulate_events((i / 500, f) for i, f in enumerate(frames(60, 0.25)))])
    stored = np.zeros(len(made), faery.EVENTS_DTYPE)
    stored["t"], stored["x"], stored["y"] = made["t"] * 1e6, made["x"], made["y"]
    stored["on"] = made["p"] > 0
    faery.events_stream_from_array(stored, (128, 96)).to_file("film.aedat4")
    assert -16 < lava_hrn("track", "film.aedat4")[-1]["x"] < -8
    with h5py.File("film.h5", "w") as file:
        file["CD/events"] = made
    assert -16 < lava_hrn("track", "film.h5")[-1]["x"] < -8


def dask():
    [truth] = lava_hrn("scene", "letter.png")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        [found] = lava_hrn("analyze", "letter.png", "--scheduler", cluster.scheduler_address)
    assert found["objects"][0]["shape"] == truth["objects"][0]["shape"]


if __name__ == "__main__":
    for job in (video, events, dask):
        job()
        print(f"The {job.__name__} extra works.")
