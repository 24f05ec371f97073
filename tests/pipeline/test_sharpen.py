"""sharpen-map, on halves that are made in numpy."""
import io
import os
import re

import mrcfile
import numpy as np
import pytest

from correlation import shell_correlation, soft_ball
from shell import ROOT, attempt, inspect, refuse, run, write_disagreeing_halves

PIXEL, FIXTURES = 1.5, ROOT / "tests/fixtures"


def blurred(volume, b_factor):
    squares = sum(axis ** 2 for axis in np.meshgrid(*[np.fft.fftfreq(len(volume), PIXEL)] * 3))
    return np.fft.ifftn(np.fft.fftn(volume) * np.exp(-b_factor * squares / 4)).real


def write_halves(b_factor, sigma, seed=0, side=47):
    """Point atoms, whose spectrum is flat, in a rod that fills little of the box. Gives them, and their blur."""
    rng = np.random.default_rng(seed)
    z, y, x = np.indices((side,) * 3) - side // 2
    atoms = ((x / 15) ** 2 + (y / 7) ** 2 + ((z - 2) / 6) ** 2 < 1) * (rng.random(x.shape) < 0.1) * 1.0
    truth = blurred(atoms, b_factor)
    for name in "h1.mrc", "h2.mrc":
        mrcfile.write(name, (truth + sigma * rng.normal(size=x.shape)).astype("f4"), voxel_size=PIXEL, overwrite=True)
    return atoms, truth


def said(options=""):
    """The resolution in pixels, and the B factor."""
    result = attempt(f"sharpen-map h1.mrc h2.mrc --write-mask mask.mrc -o map.mrc {options}")
    assert result.returncode == 0 and "warning:" not in result.stderr, result.stderr
    b_factor = re.search(r"B factor (\S+) square", result.stderr)
    return float(re.search(r"resolution (\S+) pixels", result.stderr)[1]), b_factor and float(b_factor[1])


@pytest.mark.parametrize("b_factor, sigma, seed", [(150, 0.03, 0), (150, 0.1, 1), (300, 0.01, 2), (300, 0.06, 3)])
def test_the_resolution_is_the_true_one(b_factor, sigma, seed):
    atoms, truth = write_halves(b_factor, sigma, seed)
    resolution = said()[0]
    mask, mean = mrcfile.read("mask.mrc"), (mrcfile.read("h1.mrc") + mrcfile.read("h2.mrc")) / 2
    assert mask[atoms > 0].mean() > 0.99 and (mask * soft_ball(mask.shape, 21)).mean() < 0.2 and abs(np.diff(mask)).max() < 0.55
    first_below = np.argmax(np.r_[shell_correlation(truth * mask, mean * mask), 0] < 0.5)
    assert abs(len(mask) / resolution - (first_below - 0.5)) < 1.5


@pytest.mark.parametrize("b_factor, seed", [(150, 0), (250, 1), (400, 2)])
def test_the_b_factor_undoes_the_blur(b_factor, seed):
    atoms = write_halves(b_factor, 0.002, seed)[0]  # With more noise, too few shells are left to judge a slope by.
    notes = attempt("sharpen-map h1.mrc h2.mrc --write-mask mask.mrc -o map.mrc").stderr
    assert float(re.findall(r" (-\d+) ", notes)[-1]) == pytest.approx(-b_factor, rel=0.1)
    mask, mean = mrcfile.read("mask.mrc"), (mrcfile.read("h1.mrc") + mrcfile.read("h2.mrc")) / 2
    likeness = [np.corrcoef(atoms.ravel(), array.ravel())[0, 1] for array in (mrcfile.read("map.mrc"), mean * mask)]
    assert likeness[0] > 1.15 * likeness[1]


@pytest.mark.parametrize("b_factor, sigma, kept", [(60, 0.002, 1), (150, 0.06, 0.67)])
def test_noise_weakens_the_b_factor_by_at_most_a_third(b_factor, sigma, kept):
    write_halves(b_factor, sigma)
    factors = re.findall(r" (-\d+) ", attempt("sharpen-map h1.mrc h2.mrc -o map.mrc").stderr)
    assert float(factors[0]) / float(factors[-1]) == pytest.approx(kept, abs=0.01)
    assert said(f"--b-factor {factors[0]} -o given.mrc")[1] == float(factors[0])
    assert abs(mrcfile.read("map.mrc") - mrcfile.read("given.mrc")).max() < 0.01 * mrcfile.read("map.mrc").max()


def test_a_hard_mask_does_not_improve_the_resolution():
    atoms, truth = write_halves(1000, 0.003)
    honest = said()[0]
    mrcfile.write("hard.mrc", (blurred(atoms, 100) > 0.08).astype("f4"))
    halves = [mrcfile.read(name) * mrcfile.read("hard.mrc") for name in ("h1.mrc", "h2.mrc")]
    assert shell_correlation(*halves).min() > 0.143 and honest > 4
    assert said("--mask hard.mrc")[0] > 0.75 * honest


@pytest.mark.parametrize("side", [31, 32])
def test_maps_are_valid_and_flip_mirrors_them(side):
    write_halves(100, 0.03, side=side)
    plain = said("--b-factor -50"), mrcfile.read("map.mrc")
    for name in "map.mrc", "mask.mrc":
        assert mrcfile.validate(name, print_file=io.StringIO())
        with mrcfile.open(name) as file:
            assert file.voxel_size.x == pytest.approx(PIXEL) and file.is_volume()
    os.rename("mask.mrc", "kept.mrc")
    assert mrcfile.read("kept.mrc").shape == (side,) * 3 and said("--b-factor -50 --flip --mask kept.mrc") == plain[0]
    mirrored = np.roll(plain[1][::-1], 1 - side % 2, 0)  # An even box keeps its centre, at side / 2.
    np.testing.assert_array_equal(mrcfile.read("map.mrc"), mirrored)
    assert plain[0][1] == -50 and abs(plain[1] - plain[1][::-1]).max() > 0.3 * plain[1].max()


def test_a_coarse_map_gets_no_b_factor():
    write_halves(3000, 0.03)
    resolution, b_factor = said()
    assert resolution * PIXEL > 10 and b_factor is None


@pytest.mark.parametrize("fixture", ["v3/signal-map.orb", "v3/signal-classes.orb", "v2/signal-halves.orb"])
def test_a_stream_keeps_its_classes_and_its_halves(fixture):
    assert attempt(f"sharpen-map <{FIXTURES / fixture} | tee sharp.orb | draw-report -o page.svg").returncode == 0
    before, after = inspect(FIXTURES / fixture), inspect("sharp.orb")
    assert after["resolution"] <= before["resolution"] and after["copies"] == before["copies"]
    assert after.get("class_copies") == before.get("class_copies")


def test_an_unconfirmed_start_still_limits_the_resolution():
    write_disagreeing_halves("copies.orb")
    run("find-start --trials 1 --provisional copies.orb -o start.orb; "
        "gen-obs --signal beads3d --project --radius 6 --count 130 --snr 30 | whiten-obs -o copies.orb; "
        "accum-slices --reference start.orb --passes 1 copies.orb | average-aligned --provisional -o map.orb")
    run("sharpen-map map.orb -o sharp.orb", warning="not confirmed")
    assert inspect("sharp.orb")["resolution"] == inspect("map.orb")["resolution"] > 2


@pytest.mark.parametrize("arguments, cause, status", [
    ("h1.mrc", "two halves", 2), ("h1.mrc h1.mrc", "same values", 1), ("h1.mrc small.npy", "first half has", 1),
    ("h1.mrc h2.mrc --mask h1.mrc", "no mask", 1), ("small.npy small.npy", "outside", 1), ("slab.npy slab.npy", "cube", 1),
    ("h1.mrc h2.mrc --b-factor -90000", "overflow", 1), (f"{FIXTURES}/v1/signal-2d.orb", "no halves", 1),
    (f"{FIXTURES}/v2/signal-halves.orb --flip", "image", 2), (f"{FIXTURES}/v2/signal-halves.orb --b-factor -9", "pixel size", 2)])
def test_bad_input_writes_nothing(arguments, cause, status):
    write_halves(100, 0.03, side=21)
    np.save("small.npy", np.ones((6, 6, 6)))
    np.save("slab.npy", np.ones((20, 30, 30)))
    refuse(f"sharpen-map --quiet {arguments} --write-mask mask.mrc -o map.mrc", cause, status)
    assert not os.path.exists("map.mrc") and not os.path.exists("mask.mrc")
