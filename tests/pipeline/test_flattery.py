"""Resolutions that would flatter: uneven views, a wrong or missing CTF, and halves that are none."""
import re
import sys

import mrcfile
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from microscope import Molecule, ctf, filtered
from shell import attempt, inspect, run
from tables import block, numbered, save

MOLECULE = Molecule(10, 0)
OPTICS = dict(Voltage=300, SphericalAberration=2.7, AmplitudeContrast=0.1, ImagePixelSize=3)


def particles(views=None, flips=False, side=32, defocus=(1e4, 2.5e4), ice=0):
    """Writes 200 of them, and gives their defocus."""
    rng = np.random.default_rng(0)
    images, defocus = [], rng.uniform(*defocus, 200)
    for turn, own in zip(views or Rotation.random(200, random_state=0), defocus):
        x, y = turn.apply(MOLECULE.beads)[:, :2].T + side // 2
        rows, columns = (np.exp(-(np.arange(side) - places[:, None]) ** 2 / (2 * MOLECULE.width ** 2)) for places in (y, x))
        gain = ctf((side, side), 3, (own, own, 0))
        image = filtered(rows.T @ columns + rng.normal(0, ice, (side, side)), gain) + rng.normal(0, 0.1, (side, side))
        images.append(filtered(image, np.sign(gain)) if flips else image)
    mrcfile.write("s.mrcs", np.array(images, "f4"), voxel_size=3, overwrite=True)
    np.save("truth.npy", MOLECULE.map())
    return defocus


def refine(warning=None, options="", table="t.star", **columns):
    save("t.star", block("", ImageName=numbered("s.mrcs", 200), **OPTICS, **columns))
    run(f"import-obs --radius 10 {table} | whiten-obs | accum-slices --threads 1 --passes 2 --reference truth.npy {options} |"
        "average-aligned -o map.orb", warning)
    return inspect("map.orb")


@pytest.mark.long
@pytest.mark.parametrize("flips, scale, flag, warning", [
    (False, 1, 0, None), (True, 1, 1, None), (True, 1, 0, "flipped already"), (False, 1, 1, "clear _rlnCtfDataArePhaseFlipped"),
    (False, 2, 0, "0.5")])
def test_the_ctf_is_checked_against_the_copies(flips, scale, flag, warning):
    refine(warning, DefocusU=scale * particles(flips=flips), CtfDataArePhaseFlipped=flag)


@pytest.mark.long
def test_a_signal_that_fades_within_the_first_ring_does_not_contradict_its_ctf(shared):
    run(f"{sys.executable} {shared}/tools/beads.py 116 b.npy; {sys.executable} {shared}/tools/project.py p b.npy --radius 12 "
        "--count 1500 --pixel 6 --sigma 0.55 --colour 2 --max-shift 2 --crop 0.85 --seed 116")
    run("recover-signal --threads 1 --project --radius 12 p.star -o map.orb")


def test_a_ctf_that_never_changes_its_sign_gets_no_warning():
    run("gen-obs --signal beads2d --radius 8 --count 100 --snr 2 --ctf 20 --border 3 | accum-aligned -o sums.orb")


@pytest.mark.long
def test_thon_rings_give_a_missing_ctf_away():
    particles(side=64, defocus=(1e4, 1.05e4), ice=0.2)
    refine("show Thon rings but bring no CTF", table="s.mrcs")


@pytest.mark.long
@pytest.mark.parametrize("angles", [dict(AnglePsi=0), dict(AngleRot=0, AngleTilt=90, AnglePsi=-999)])
def test_a_dummy_angle_is_no_pose(angles):
    assert refine(options="--local", DefocusU=particles(), **angles)["resolution"] < 3.3


def test_a_cone_of_views_is_named():
    rng = np.random.default_rng(0)
    views = Rotation.from_euler("ZYZ", rng.uniform(0, [360, 25, 360], (200, 3)), degrees=True)
    report = refine("the views are probably uneven", DefocusU=particles(views))
    assert report["resolution_best"] <= report["resolution"] < report["resolution_worst"] / 1.5
    assert "the worst, with" in run("draw-report map.orb -o page.html; cat page.html")


def save_halves(first, second):
    for name, half in ("a.mrc", first), ("b.mrc", second):
        mrcfile.write(name, half.astype("f4"), voxel_size=1.5, overwrite=True)


@pytest.mark.parametrize("seed", range(3))
def test_each_direction_has_the_resolution_of_its_own_blur(seed):
    """The halves correlate 0.143 where the signal has a sixth of the noise's power."""
    rng = np.random.default_rng(seed)
    widths = np.roll([2.4, 1.2, 1.2], seed)
    inside = np.clip((30 - np.linalg.norm(np.indices((64,) * 3) - 32, axis=0)) / 8, 0, 1)
    signal = ndimage.gaussian_filter(rng.normal(size=inside.shape), widths)
    save_halves(*(signal + rng.normal(0, 0.1, signal.shape) for _ in "ab"))
    mrcfile.write("mask.mrc", inside.astype("f4"), voxel_size=1.5)
    told = attempt("sharpen-map a.mrc b.mrc --mask mask.mrc -o out.orb").stderr
    best, worst = (float(period) / 1.5 for period in re.search(r"from (\S+) to (\S+) angstroms", told).groups())
    assert (best, worst) == pytest.approx(2 * np.pi * np.array([1.2, 2.4]) / np.sqrt(np.log(600)), rel=0.15)


@pytest.mark.parametrize("noise", [0.003, 0.3])
def test_halves_that_share_data_or_are_masked_are_named(noise):
    signal = np.pad(Molecule(16, 0).map(), 6)
    first, second = signal + np.random.default_rng(0).normal(0, noise, (2, *signal.shape))
    ball = np.linalg.norm(np.indices(signal.shape) - 23, axis=0) < 20
    mask = ndimage.gaussian_filter(1.0 * ndimage.binary_dilation(signal > 0.1, iterations=2), 1, truncate=2)
    for halves, word in [((first, second), None), ((first * ball, second * ball), None),
                         ((first, (first + second) / 2), "not independent"), ((first * mask, second * mask), "masked already")]:
        save_halves(*halves)
        run("sharpen-map a.mrc b.mrc -o out.mrc", word)
