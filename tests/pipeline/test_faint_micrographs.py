"""Maps from micrographs whose copies are too faint to pick."""
import os
import pathlib

import mrcfile
import numpy as np
import pytest
from scipy.spatial import cKDTree

import read_orb
from correlation import true_resolution
from microscope import Molecule, ctf, filtered, ice
from shell import attempt, inspect, refuse, run

RADIUS, PIXEL, SIDE = 8, 7, 256
MOLECULE = Molecule(RADIUS, 3)
# A copy then has an energy of about 40, in units of the noise.
GAIN = 2.4
READ = f"import-obs --model mtd --radius {RADIUS} m.star | whiten-obs"


def write_micrographs(gaps, gain):
    """Writes m.star and its micrographs, with copies so many radii apart, and gives rows of item, x and y."""
    rng, shape, truth, rows = np.random.default_rng(0), (SIDE, SIDE), [], []
    for item, gap in enumerate(gaps):
        copies, centres = MOLECULE.field(SIDE, gap, rng)
        defocus = 12000 + 1500 * (item % 4)
        image = gain * filtered(copies, ctf(shape, PIXEL, (defocus, defocus, 0))) + ice(shape, 0, rng)
        mrcfile.write(f"m{item}.mrc", image.astype(np.float32), voxel_size=PIXEL, overwrite=True)
        truth += [(item, *centre) for centre in centres]
        rows.append(f"m{item}.mrc {PIXEL} 300 2.7 0.1 {defocus}")
    labels = "MicrographName MicrographPixelSize Voltage SphericalAberration AmplitudeContrast DefocusU".split()
    pathlib.Path("m.star").write_text("\n".join(["data_", "loop_", *(f"_rln{label}" for label in labels), *rows, ""]))
    return np.array(truth)


def described(path, kind):
    with open(path, "rb") as file:
        return [frame for frame in read_orb.read_streams(file) if frame.type == kind]


@pytest.mark.long
@pytest.mark.extended
def test_a_map_from_copies_that_no_pick_is_sure_of():
    truth = write_micrographs([2.2] * 10, gain=0.9 * GAIN)
    result = attempt(f"recover-signal --threads 1 --project --model mtd --radius {RADIUS} m.star --poses p.csv "
                     "--report r.svg -o found.orb")
    assert result.returncode == 0 and "too faint to pick" in result.stderr and "warning" not in result.stderr, result.stderr
    run("export-frames found.orb -o found.npy")
    true = true_resolution(MOLECULE.map(), np.load("found.npy"), RADIUS, (1, -1))
    assert true < 3 and true < 1.2 * inspect("found.orb")["resolution"]
    assert "commonest views" in pathlib.Path("r.svg").read_text()

    learnt = described("found.orb", "HALF")[0].description
    assert abs(learnt["density"] * 10 * SIDE ** 2 / len(truth) - 1) < 0.1 and abs(learnt["spacing"] / RADIUS - 2.2) < 0.25
    picks = np.loadtxt("p.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2, 7))
    are_real = cKDTree(truth * [1e4, 1, 1]).query(picks[:, :3] * [1e4, 1, 1])[0] < RADIUS / 2
    unsure = picks[:, 3] < 0.85
    assert unsure.sum() > 100 and abs(are_real[unsure].mean() - picks[unsure, 3].mean()) < 0.12
    assert are_real[~unsure].mean() > 0.9


@pytest.mark.long
@pytest.mark.extended
def test_the_prior_does_not_starve_the_detail_of_very_faint_copies():
    """EM is slow here, so a prior that acted in full at every step would hold the map near its outline."""
    write_micrographs([2.2] * 40, gain=1.3)
    np.save("start.npy", MOLECULE.map())
    run(f"{READ} | accum-slices --threads 1 --reference start.npy | average-aligned -o found.orb")
    run("export-frames found.orb -o found.npy")
    true = true_resolution(MOLECULE.map(), np.load("found.npy"), RADIUS)
    assert true < 3.05 and true < 1.2 * inspect("found.orb")["resolution"]


def test_threads_that_share_one_micrograph_change_nothing():
    write_micrographs([2.2], gain=GAIN)
    np.save("start.npy", MOLECULE.map())
    run(f"{READ} -o m.orb")
    for count in 1, 3:
        run(f"accum-slices --threads {count} --passes 1 --reference start.npy m.orb --poses {count}.csv -o {count}.orb")
    run("cmp 1.orb 3.orb && cmp 1.csv 3.csv")
    assert len(np.loadtxt("3.csv", delimiter=",", skiprows=1)) > 20


def test_each_micrograph_has_its_own_density_and_shards_add_up():
    truth = write_micrographs([2.2, 4.5, 2.2, 2.2], gain=GAIN)
    np.save("start.npy", MOLECULE.map())
    run(f"{READ} -o m.orb")
    assert attempt("accum-slices --reference start.npy --passes 3 m.orb | average-aligned -o first.orb").returncode == 0
    fixed = "accum-slices --fixed --reference first.orb"
    run(f"{fixed} --every 1 m.orb -o single.orb")
    found = [float(read_orb.named_arrays(frame)["found"]) for frame in described("single.orb", "SUMS")]
    np.testing.assert_allclose(found, np.bincount(truth[:, 0].astype(int)), rtol=0.1, atol=12)
    for part in (0, 1):
        run(f"{READ.replace('m.star', f'--shard {part}/2 m.star')} --like m.orb | {fixed} -o part{part}.orb")
    attempt("average-aligned single.orb -o one.orb; merge-accum part?.orb | average-aligned -o merged.orb")
    run("compare-signals one.orb merged.orb --max-error 1e-6")


@pytest.mark.long
def test_micrographs_of_noise_give_no_map():
    write_micrographs([2.2] * 2, gain=0)
    np.save("start.npy", MOLECULE.map())
    for options in ("--reference start.npy", "--every 2"):
        refuse(f"{READ} --quiet | find-start --quiet --threads 1 --trials 1 {options} -o out.orb", "no sign of a signal")
        assert not os.path.exists("out.orb")


@pytest.mark.extended
def test_two_molecules_in_micrographs_are_parted():
    run("gen-obs --signal beads3d --mix beads3d --project --radius 8 --model mtd --field 256 --separation 2.2 "
        "--count 8 --snr 4 --truth truth.orb | whiten-obs -o m.orb")
    run("find-start --classes 2 m.orb -o start.orb", warning="may be wrong")
    run("accum-slices --reference start.orb --passes 3 m.orb | average-aligned --provisional -o first.orb")
    run("find-copies --reference first.orb m.orb -o copies.orb; find-start --provisional --classes 2 copies.orb -o again.orb")
    run("accum-slices --reference again.orb copies.orb | average-aligned --provisional -o found.orb")
    run("export-frames truth.orb -o truth.npy; export-frames found.orb -o found.npy")
    periods = np.array([[true_resolution(truth, found, 8, (1, -1)) for found in np.load("found.npy")]
                        for truth in np.load("truth.npy")])
    assert periods.min(1).max() < 3 and set(periods.argmin(1)) == {0, 1}
