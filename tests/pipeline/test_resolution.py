"""The resolution that we state, against the one that the truth shows."""
import json

import numpy as np
import pytest
from scipy import ndimage

from correlation import shell_correlation, soft_ball, true_resolution
from shell import inspect, run


@pytest.mark.extended
@pytest.mark.parametrize("signal, radius, scene, sigmas", [
    ("beads2d", 12, "--count 400", (1.5, 3, 5)),
    ("beads2d", 8, "--model mtd --separation 2.5 --field 200 --count 8", (1, 2, 3)),
    ("beads3d", 6, "--count 80 --max-shift 1", (1.5, 2.5, 3.5)),
    ("beads3d", 6, "--model mtd --separation 2.2 --field 60 --count 2", (1, 2, 2.5))])
def test_the_stated_resolution_is_where_the_truth_is_lost(signal, radius, scene, sigmas):
    ratios = []
    for chain, sigma in enumerate(sigmas, 1):
        run(f"gen-obs --signal {signal} --radius {radius} {scene} --chain {chain} --sigma {sigma} --truth truth.orb |"
            "accum-aligned --threads 1 | average-aligned -o found.orb")
        run("export-frames truth.orb -o truth.npy; export-frames found.orb -o found.npy")
        ratios.append(true_resolution(np.load("truth.npy"), np.load("found.npy"), radius) / inspect("found.orb")["resolution"])
    # A ring has few coefficients, so one run may stop early by chance. None may claim too much.
    assert max(ratios) < 1.3 and np.median(ratios) > 1 / 1.3, ratios


@pytest.mark.extended
def test_faint_dark_copies_are_not_taken_for_the_gaps_between_them():
    run("gen-obs --signal beads2d --radius 8 --model mtd --separation 2.5 --field 200 --count 8 --chain 3 --sigma 3 |"
        "export-frames -o fields.npy")
    run("recover-signal --threads 1 --radius 8 --dim 2 --model mtd --invert fields.npy --poses p.csv -o found.npy")
    assert np.load("found.npy").sum() < 0 and 300 < len(np.loadtxt("p.csv", delimiter=",", skiprows=1, usecols=0)) < 500


@pytest.mark.parametrize("dim, sigma", [(2, 0.01), (2, 0.1), (3, 0.01), (3, 0.1)])
def test_a_shared_blob_does_not_correlate_where_only_noise_is(dim, sigma):
    rng, shape = np.random.default_rng(dim), (41,) * dim
    blob = np.exp(-np.sum((np.indices(shape).T - [22, 19, 20][:dim]) ** 2 / [30, 14, 20][:dim], axis=-1)).T
    first, second = (blob + sigma * rng.normal(size=shape) for _ in range(2))
    np.save("first.npy", first)
    np.save("second.npy", second)
    ours = json.loads(run("compare-signals --json --radius 17 first.npy second.npy"))[f"f{'rs'[dim - 2]}c"]
    ball = soft_ball(shape, 14)
    plain = shell_correlation(first * ball, second * ball)
    assert np.abs(ours - plain)[:5].max() < 0.05 and abs(np.mean(ours[10:])) < 0.1


def test_strong_low_shells_do_not_cancel_the_first_that_differs():
    rng, shape = np.random.default_rng(1), (25,) * 3
    first, second = ((soft_ball(shape, 6) + 3 * ndimage.gaussian_filter(rng.normal(size=shape), 1.5)) * soft_ball(shape, 7)
                     for _ in range(2))
    np.save("first.npy", first)
    np.save("second.npy", second)
    ours = json.loads(run("compare-signals --json --radius 12 first.npy second.npy"))["fsc"]
    assert min(ours[:7]) > shell_correlation(first, second)[:7].min() - 0.1
