"""Filters, bright outliers, blanks, uneven noise, stray wedges and a radius that is too small."""
import itertools
import re

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

import read_orb
from shell import attempt, compare, inspect, run

SCENES = {"images": ("beads2d --count 200", "--radius 8"), "volumes": ("beads3d --count 30", "--radius 8"),
          "projections": ("beads3d --project --count 200", "--radius 8"),
          "fields": ("beads2d --model mtd --field 200 --separation 2.5 --count 2", "--radius 8 --dim 2 --model mtd"),
          "tomograms": ("beads3d --model mtd --field 80 --separation 2.2 --count 1", "--radius 8 --model mtd")}
AVERAGE = "accum-aligned --threads 1 white.orb | average-aligned"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def simulate(scene, sigma=1.0, options=""):
    """The copies have a mean square of about 1."""
    scale = 8 if scene == "projections" else 1
    run(f"gen-obs --signal {SCENES[scene][0]} --radius 8 --sigma {scale * sigma} {options} --truth truth.orb |"
        "export-frames -o clean.npy")
    return np.load("clean.npy") / scale


def whiten(scene, items, options="", warning=None, reading=""):
    """Gives the output and the messages, and checks that a shard is treated alike."""
    np.save("items.npy", np.float32(items))
    source = f"import-obs {SCENES[scene][1]} {reading} items.npy"
    result = attempt(f"{source} | whiten-obs {options} | tee white.orb | export-frames -o white.npy")
    assert result.returncode == 0 and (warning in result.stderr if warning else "warning" not in result.stderr), result.stderr
    attempt(f"{source} --shard 0/2 | whiten-obs --like white.orb | export-frames -o part.npy")
    np.testing.assert_array_equal(np.load("part.npy"), np.load("white.npy")[::2])
    return np.load("white.npy"), result.stderr


def frequencies(items):
    return np.stack(np.meshgrid(*map(np.fft.fftfreq, items.shape[1:]), indexing="ij")[::-1], -1)


def filtered(items, gain):
    axes = range(1, items.ndim)
    return np.fft.ifftn(np.fft.fftn(items, axes=axes) * gain, axes=axes).real


def ball(shape, centre, radius):
    return np.linalg.norm(np.indices(shape).T - centre, axis=-1).T < radius


def error():
    return compare("--shift truth.orb", AVERAGE)["error"]


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("sigma, options", [(0, ""), (0.05, ""), (1, "--colour 10 --ramp 1 --jitter 0.2")])
def test_clean_data_are_left_whole(scene, sigma, options):
    told = whiten(scene, simulate(scene, sigma, options))[1]
    assert not re.search("masked|filled|evened", told), told


@pytest.mark.parametrize("scene", SCENES)
def test_the_band_of_filtered_items_is_found_and_filled(scene):
    items = simulate(scene)
    size = np.linalg.norm(frequencies(items), axis=-1)
    white = whiten(scene, filtered(items, size < 0.25))[0]
    assert 3.9 < inspect("white.orb")["cut_off"] < 4.8
    assert filtered(white, size > 0.35).var() / np.mean(size > 0.35) == pytest.approx(inspect("white.orb")["sigma"] ** 2, rel=0.3)


@pytest.mark.long
@pytest.mark.parametrize("scene, low, high", [("images", 0, 0.22), ("fields", 0, 0.22), ("fields", 0.06, 1)])
def test_filtered_items_give_a_result_and_no_finer_resolution(scene, low, high):
    items = simulate(scene)
    size = np.linalg.norm(frequencies(items), axis=-1)
    assert "filled with noise" in whiten(scene, filtered(items, (size >= low) & (size < high)))[1]
    attempt(f"{AVERAGE} -o found.orb")
    assert 0.97 / high < inspect("found.orb")["resolution"] < 6


@pytest.mark.parametrize("scene", ["images", "volumes", "projections"])
@pytest.mark.parametrize("height, radius", [(10, 4), (-25, 1.6)])
def test_patches_with_ice_or_gold_are_left_out(scene, height, radius):
    items = simulate(scene)
    items[::10] += height * ball(items.shape[1:], 12, radius)
    white = whiten(scene, items, warning="much brighter")[0]
    assert [i for i, item in enumerate(white) if not item.any()] == list(range(0, len(items), 10))
    assert all(item.any() for item in whiten(scene, items, "--keep-dirt")[0])


@pytest.mark.parametrize("scene", ["fields", "tomograms"])
def test_gold_in_fields_is_masked(scene):
    items = simulate(scene)
    gold = ball(items.shape[1:], 30, 3) | ball(items.shape[1:], 60, 2.5)
    white, told = whiten(scene, items + 40 * gold)
    assert "masked" in told and abs(white[:, gold].mean()) < 0.5
    assert np.corrcoef(white[:, ~gold].ravel(), items[:, ~gold].ravel())[0, 1] > 0.75
    assert whiten(scene, items + 40 * gold, "--keep-dirt")[0][:, gold].mean() > 3


def test_rare_bright_spots_are_spared_with_a_warning_unless_the_noise_is_white(rng):
    spots, noise = 30 * ball((200, 200), 60, 4), rng.normal(size=(2, 200, 200))
    coloured = noise + 3 * ndimage.gaussian_filter(noise, (0, 2, 2))
    assert "masked" not in whiten("fields", noise + spots)[1]
    assert "masked" not in whiten("fields", coloured + spots, warning="--mask-dirt")[1]
    assert "masked" in whiten("fields", coloured + spots, "--mask-dirt")[1]


def test_carbon_film_is_masked(rng):
    items = simulate("fields")
    film = np.arange(200) > 160
    grain = 6 * ndimage.gaussian_filter(rng.normal(size=items.shape), (0, 1.5, 1.5))
    white = whiten("fields", items + film * (4 + grain), warning="carbon")[0]
    assert abs(np.corrcoef(white[..., 165:].ravel(), grain[..., 165:].ravel())[0, 1]) < 0.1
    assert np.corrcoef(white[..., :140].ravel(), items[..., :140].ravel())[0, 1] > 0.6


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("part", [np.s_[..., -3:], np.s_[:, 2]], ids=["border", "line"])
def test_blanks_are_filled(scene, part):
    items = simulate(scene) + 100
    reference = whiten(scene, items)[0]
    items[part] = 0
    white, told = whiten(scene, items)
    assert "constant" in told and abs(white[part].mean()) < 0.3 and 0.6 < white[part].std() / reference[part].std() < 1.3
    white[part] = reference[part]
    assert np.corrcoef(white.ravel(), reference.ravel())[0, 1] > 0.95


def test_the_zeros_of_sparse_counts_are_no_blanks(rng):
    assert "constant" not in whiten("fields", rng.poisson(0.3, (2, 200, 200)))[1]


@pytest.mark.parametrize("scene", ["images", "fields"])
@pytest.mark.long
def test_noisy_items_do_not_spoil_the_others(scene, rng):
    items = simulate(scene, 0.7, "--count 4" * (scene == "fields"))
    whiten(scene, items[::2])
    alone = error()
    items[1::2] += 2.5 * rng.normal(size=items[1::2].shape)
    assert "weighed" in whiten(scene, items)[1]
    assert error() < min(2 * alone, 0.012)  # unweighed, they raise the error of fields about ten times


@pytest.mark.parametrize("scene, stage", [
    ("images", "accum-aligned"), ("volumes", "accum-aligned"), ("projections", "accum-slices")])
def test_an_item_with_more_noise_weighs_less(scene, stage, rng):
    items = simulate(scene, 0.5)
    items[::3] += np.sqrt(1.2) * rng.normal(size=items[::3].shape)
    whiten(scene, items)
    run(f"{stage} --threads 1 --reference truth.orb white.orb -o sums.orb")
    with open("sums.orb", "rb") as file:
        batches = [read_orb.named_arrays(frame) for frame in read_orb.read_streams(file) if frame.type == "SUMS"]
    power, weight = (sum(batch[f"residual_{name}"][28:].sum() for batch in batches) for name in ("power", "weight"))
    assert np.sqrt(power / weight) == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("scene", ["fields", "tomograms"])
def test_noise_that_varies_within_a_field_is_evened_out(scene, rng):
    items = simulate(scene)
    white, told = whiten(scene, items + rng.normal(size=items.shape) * np.linspace(0, 3, items.shape[-1]))
    quiet, loud = (np.diff(part, 2).std() for part in np.array_split(white, 3, -1)[::2])
    assert "evened" in told and loud / quiet < 1.25


@pytest.mark.parametrize("scene", ["volumes", "fields"])
def test_a_shard_is_cleaned_as_the_whole_was(scene):
    items = simulate(scene)
    k = frequencies(items)
    items[0] += 30 * ball(items.shape[1:], 12, 3)
    items[-2] *= 1.5
    items = filtered(items, (np.linalg.norm(k, axis=-1) < 0.3) & ((scene == "fields") | (abs(k[..., 0]) <= 1.5 * abs(k[..., 1]))))
    items[:2, ..., :2] = 0
    whiten(scene, items, warning="wedge" if scene == "volumes" else None)


TURNS = [np.eye(3)[list(order)] for order in itertools.permutations(range(3))] + list(Rotation.random(3, 0).as_matrix())


@pytest.mark.parametrize("turn", TURNS[1:])
def test_a_wedge_is_found_in_any_direction(turn, rng):
    items = rng.normal(size=(8, 24, 28, 32))
    k = frequencies(items)
    measured = abs(k @ turn[2]) <= np.tan(np.radians(55)) * abs(k @ turn[0])
    whiten("volumes", filtered(items, measured), warning="not where the stream says", reading="--wedge 55")
    found = inspect("white.orb")
    assert found["wedge"] == pytest.approx([-55, 55], abs=2.5) and found["format_version"] == 3
    assert min(abs(turn[0] @ found["across"]), abs(turn[2] @ found["beam"])) > np.cos(np.radians(2.5))


def test_a_gap_that_is_no_wedge_gets_a_warning(rng):
    items = rng.normal(size=(8, 32, 32, 32))
    x, y, z = abs(frequencies(items).T)
    whiten("volumes", filtered(items, (z < 1.2 * np.hypot(x, y)).T), warning="not those of one missing wedge")


@pytest.mark.long
@pytest.mark.extended
def test_a_turned_wedge_is_undone():
    items = simulate("volumes", 0.5, "--wedge 50")
    whiten("volumes", items, reading="--wedge 50")
    straight = error()
    whiten("volumes", items.transpose(0, 2, 3, 1), warning="missing wedge")
    assert error() < min(1.3 * straight, 0.01)


@pytest.mark.long
@pytest.mark.parametrize("scene", ["images", "fields", "volumes", "projections"])
def test_a_radius_that_is_too_small_is_named(scene):
    simulate(scene, 0.3, "--signal " + ("phantom2d" if scene in ("images", "fields") else "phantom3d"))
    stage = "accum-slices --passes 3 --reference truth.orb" if scene == "projections" else "accum-aligned"
    command = f"import-obs {SCENES[scene][1]} clean.npy | whiten-obs | {stage} --threads 1 -o sums.orb --radius"
    too_small = 5 if scene == "projections" else 6
    assert 8 <= float(re.search(r"try a radius of (\d+)", attempt(f"{command} {too_small}").stderr)[1]) <= 13
