import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lava_hrn import HRNError
from lava_hrn.tracking import Calibration
from lava_hrn.tracking.motion import Motion
from lava_hrn.tracking.poses import Offset, OnPlane, OnSphere

offsets = st.builds(Offset, *(st.floats(-most, most) for most in (30, 30, 3, 0.3)))
origins = st.sampled_from([OnPlane(), OnSphere(np.eye(3), 0.02)])


@given(origins, offsets, offsets)
def test_an_offset_is_read_back_and_carries_the_centre(origin, first, second):
    start = origin.moved(first)
    end = start.moved(second)
    assert start.offset_of(end) == pytest.approx(second, abs=1e-6)
    points = np.array([0, 10 + 5j])
    assert end.carry(points, start)[0] == pytest.approx(second.centre, abs=1e-6)
    np.testing.assert_allclose(start.carry(end.carry(points, start), end), points, atol=1e-6)


@given(st.floats(0, 240), st.floats(0, 180))
def test_a_pixel_and_its_ray(x, y):
    lens = Calibration(199, 198, 132, 110, -0.37, 0.15, -0.0003, -0.0008)
    assert lens.to_pixels(lens.to_ray(complex(x, y))) == pytest.approx(complex(x, y), abs=1e-4)


def test_the_prediction_learns_a_swing_and_narrows():
    motion, steps = Motion(), 8 * np.sin(np.arange(61) / 2)
    for step in steps[:-1]:
        motion.add(Offset(step, -step))
    predicted, spread = motion.predict()
    assert predicted.x == pytest.approx(steps[-1], abs=0.6)
    assert spread.x < 2


@pytest.mark.parametrize(
    "text",
    [
        "200 201.5 120 90 -0.3 0.1 0 0 0",
        "\ufefffx,fy,cx,cy,k1,k2,p1,p2,k3\r\n200, 201.5, 120, 90, -0.3, 0.1, 0, 0, 0\r\n",
        "# mine\n200;201,5;120;90;-0,3;0,1;0;0",
        "200\n201.5\n120\n90\n-3e-1\n.1\n0\n0\n0\n",
    ],
)
def test_calibration_files(tmp_path, text):
    (tmp_path / "c").write_bytes(text.encode())
    assert Calibration.load(tmp_path / "c") == Calibration(200, 201.5, 120, 90, -0.3, 0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("1 2 3", "has 3 numbers"),
        ("0 200 120 90", "fx must be"),
        ("200 200 120 90 nan 0 0 0 0", "k1 must be"),
        ("200 200 wide 90", "has 'wide'"),
    ],
)
def test_bad_calibration_files(tmp_path, text, message):
    (tmp_path / "c").write_text(text)
    with pytest.raises(HRNError, match=message):
        Calibration.load(tmp_path / "c")
