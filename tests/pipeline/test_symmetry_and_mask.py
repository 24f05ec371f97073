"""--symmetry auto and --mask, on projections that share no code with the filters."""
import mrcfile
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from microscope import Molecule
from shell import ROOT, attempt, inspect, refuse, run

RADIUS, SIDE = 8, 24
DOMAIN = np.array([5.0, 0, 0])


def beads_of(group, seed):
    turns = Rotation.create_group(group)
    unit = Molecule(RADIUS, seed).beads[:max(2, 14 // len(turns))]
    return np.concatenate([turn.apply(unit) for turn in turns])


def density(beads, side, step=1.0):
    points = step * (np.indices((side,) * 3).T[..., None, :] - side // 2)
    return np.exp(-np.sum((points - beads[:, ::-1]) ** 2, -1) / 2).sum(-1).T


def write_projections(molecules, count, sigma):
    """Writes p.mrcs, whose items show the molecules in turn."""
    rng, images = np.random.default_rng(0), []
    for item in range(count):
        x, y = (Rotation.random(random_state=rng).apply(molecules[item % len(molecules)])[:, :2] + rng.uniform(-1, 1, 2)).T
        rows, columns = (np.exp(-(np.arange(SIDE) - SIDE // 2 - places[:, None]) ** 2 / 2) for places in (y, x))
        images.append(rows.T @ columns + sigma * rng.normal(size=(SIDE, SIDE)))
    mrcfile.write("p.mrcs", np.float32(images), voxel_size=4, overwrite=True)


def write_ball(path, centre, radius, side, pixel):
    distance = np.linalg.norm(pixel / 4 * (np.indices((side,) * 3).T - side // 2) - centre[::-1], axis=-1).T
    depth = np.clip((radius + 1.5 - distance) / 3, 0, 1)
    mrcfile.write(path, np.float32(np.sin(np.pi / 2 * depth) ** 2), voxel_size=pixel, overwrite=True)


@pytest.mark.parametrize("group, extra, expected", [
    pytest.param("C3", 0, "C3", marks=pytest.mark.long), pytest.param("C3", 1, "C1", marks=pytest.mark.extended),
    pytest.param("D2", 0, "D2", marks=pytest.mark.extended)])
def test_the_symmetry_is_found_and_one_more_bead_breaks_it(group, extra, expected):
    write_projections([np.vstack([beads_of(group, 1), *[DOMAIN] * extra])], 400, 0.25)
    result = attempt(f"recover-signal --threads 1 --project --dim 2 --radius {RADIUS} --symmetry auto p.mrcs -o found.orb")
    assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
    assert inspect("found.orb")["symmetry"] == expected and f"the symmetry is {expected}. The runners-up" in result.stderr


@pytest.mark.extended
def test_classes_keep_a_symmetry():
    write_projections([beads_of("C3", 1), beads_of("C3", 2)], 800, 0.3)
    run(f"recover-signal --threads 1 --project --dim 2 --radius {RADIUS} --symmetry C3 --classes 2 p.mrcs --poses p.csv "
        "--stack all.orb -o class.npy")
    assert inspect("all.orb")["symmetry"] == "C3" and share_sorted() > 0.95


def share_sorted():
    classes = np.genfromtxt("p.csv", delimiter=",", names=True)["class"]
    return max(np.mean(classes == 1 + (np.arange(len(classes)) + first) % 2) for first in (0, 1))


def test_a_mask_of_another_box_and_pixel_sorts_two_states():
    beads = Molecule(RADIUS, 3).beads
    write_projections([beads, np.vstack([beads, DOMAIN])], 400, 0.25)
    mrcfile.write("reference.mrc", np.float32(density(beads, SIDE)), voxel_size=4)
    write_ball("mask.mrc", DOMAIN, 3, 50, 2.5)
    run(f"import-obs --dim 2 --radius {RADIUS} p.mrcs | whiten-obs | accum-slices --threads 1 --reference reference.mrc "
        "--mask mask.mrc --classes 2 --poses p.csv | average-aligned --provisional --mask mask.mrc | export-frames -o found.npy")
    difference = abs(np.subtract(*np.load("found.npy")))
    peak = np.array(np.unravel_index(difference.argmax(), difference.shape)) - len(difference) // 2
    assert share_sorted() > 0.9 and np.linalg.norm(peak - DOMAIN[::-1]) < 1.5


@pytest.mark.long
def test_the_resolution_is_that_of_the_part_within_the_mask():
    rigid = Molecule(RADIUS, 3).beads * [0.4, 1, 1] - [3, 0, 0]
    rng = np.random.default_rng(1)
    write_projections([np.vstack([rigid, [4, 0, 0] + rng.normal(0, 1.2, (3, 3))]) for _ in range(500)], 500, 0.4)
    mrcfile.write("reference.mrc", np.float32(density(np.vstack([rigid, [4, 0, 0]]), SIDE)), voxel_size=4)
    write_ball("rigid.mrc", np.array([-4, 0, 0]), 5, SIDE, 4)
    write_ball("loose.mrc", np.array([5, 0, 0]), 3, SIDE, 4)
    run(f"recover-signal --threads 1 --project --dim 2 --radius {RADIUS} --reference reference.mrc --mask rigid.mrc p.mrcs "
        "--work w -o rigid.orb")
    run("accum-slices --fixed --reference rigid.orb w/copies.orb |"
        "average-aligned --mask loose.mrc --halves h --box 23 -o loose.orb")
    mask = mrcfile.read("loose.mrc")[1:, 1:, 1:]
    first, second = (np.fft.fftn(mask * mrcfile.read(f"h{half}.mrc")).ravel() for half in (1, 2))
    shells = np.rint(np.linalg.norm(np.meshgrid(*[np.fft.fftfreq(len(mask), 1 / len(mask))] * 3), axis=0)).astype(int).ravel()
    cross, *powers = (np.bincount(shells, (a * b.conj()).real)[:12] for a, b in [(first, second), (first,) * 2, (second,) * 2])
    plain, stated = cross / np.sqrt(np.prod(powers, 0)), np.array(inspect("loose.orb")["correlation"])
    np.testing.assert_allclose(stated[plain > 0.8], plain[plain > 0.8], atol=0.01)
    assert np.all(stated < plain + 0.01) and np.any(stated < plain - 0.05), "what the mask adds is taken off"
    assert inspect("loose.orb")["resolution"] > inspect("rigid.orb")["resolution"]


@pytest.mark.parametrize("command, cause, status", [
    ("recover-signal --radius 8 --project --mask mask.mrc p.mrcs -o a.mrc", "needs the --reference", 2),
    ("find-start --symmetry auto --every 9 p.mrcs", "cannot go with --every", 2),
    (f"sharpen-map {ROOT}/tests/fixtures/v3/signal-map.orb --mask mask.mrc -o a.mrc", "leaves nothing of the ball", 1)])
def test_what_cannot_work_is_refused(command, cause, status):
    write_ball("mask.mrc", np.array([25, 25, 25]), 2, 64, 4)
    refuse(command, cause, status)
