"""Data that break what the rim anchors assume give a small error, or a message that names the cause."""
import json

import numpy as np
import pytest

from shell import INVERT_2D, INVERT_3D, attempt, compare, run

PATCHES = "--signal phantom2d --radius 14 --count 1000"
FIELDS = "--signal phantom2d --radius 14 --model mtd --field 600 --count 4"
VOLUMES = "--signal beads3d --radius 10 --count 60 --max-shift 1"
SMALL_ERROR = 0.01


def ramps(items, size):
    slopes = np.random.default_rng(0).normal(0, size, (2, len(items), 1, 1))
    line = np.linspace(-1, 1, items.shape[-1])
    return items + slopes[0] * line + slopes[1] * line[:, None]


def hot_pixels(items):
    items.flat[np.random.default_rng(0).integers(0, items.size, 20)] += 60
    return items


def one_scaled(items):
    items[3] *= 30
    return items


# The scene, sigma, a change to the items, options of accum-autocorr, and the cause; None for ideal data.
ROWS = {
    "ideal patches": (PATCHES, 0.5, None, "", None),
    "ideal clean patches": (PATCHES, 0, None, "", None),
    "ideal patches of varied contrast": (f"{PATCHES} --jitter 0.05", 0.1, None, "", None),
    "ideal patches in one batch": (PATCHES, 0.5, None, "--radius 14 --every 1000", None),
    "ideal spots on a faint disc": (f"{PATCHES} --signal beads2d --envelope 0.15", 0.05, None, "", None),
    "ideal fields": (FIELDS, 0.1, None, "", None),
    "ideal fields at 3 radii": (f"{FIELDS} --separation 3", 0, None, "", None),
    "ideal volumes": (f"{VOLUMES} --envelope 0.3", 0, None, "", None),
    "fields plus 0.02": (FIELDS, 0.1, lambda items: items + 0.02, "", "background is not zero"),
    "fields plus 1": (FIELDS, 0.5, lambda items: items + 1, "", "background is not zero"),
    "fields plus 100": (FIELDS, 0.5, lambda items: items + 100, "", "background is not zero"),
    "fields less their mean": (FIELDS, 0.5, lambda items: items - items.mean(), "", "mean was removed"),
    "touching copies": (f"{FIELDS} --separation 2", 0.1, None, "", "closer than 3 radii"),
    "offset patches": (PATCHES, 0.5, lambda items: items + 0.125, "", "offset"),
    "ramps": (PATCHES, 0.5, lambda items: ramps(items, 0.5), "", "ramps"),
    "ramps that cancel D": (PATCHES, 0.5, lambda items: ramps(items, 0.25), "", "ramps"),
    "hot pixels": (PATCHES, 0.5, hot_pixels, "", "hot pixels"),
    "hot pixels in fields": (FIELDS, 0.1, hot_pixels, "", "hot pixels"),
    "one patch scaled": (PATCHES, 0.5, one_scaled, "", "item 3 is an outlier"),
    "one field scaled": (FIELDS, 0.1, one_scaled, "", "item 3 is an outlier"),
    "radius too small": (PATCHES, 0.5, None, "--radius 13", "radius may be too small"),
    "radius too small for a pair": (PATCHES, 0.5, None, "--radius 13 --anchor pair", "radius may be too small"),
    "image with no rim": (f"{PATCHES} --signal beads2d --chain 1", 0, None, "", "rim"),
    "molecule with no rim": (VOLUMES, 0, None, "", "rim"),
    "offset volumes": (f"{VOLUMES} --envelope 0.3", 0, lambda items: items + 0.05, "", "background is not zero"),
}


@pytest.mark.parametrize("row", ROWS)
def test_broken_assumption(row):
    scene, sigma, change, options, cause = ROWS[row]
    run(f"gen-obs {scene} --sigma {sigma} --truth truth.orb | export-frames -o items.npy")
    if change:
        np.save("items.npy", change(np.load("items.npy")))
    dim, radius = (3, 10) if "3d" in scene else (2, 14)
    result = attempt(f"import-obs --dim {dim} --model {'mtd' if 'mtd' in scene else 'se'} --sigma {sigma} --radius {radius} "
                     f"items.npy | accum-autocorr {options} | {INVERT_2D if dim == 2 else INVERT_3D} | "
                     f"compare-signals --json --radius {radius} truth.orb")
    is_accurate = result.returncode == 0 and json.loads(result.stdout)["error"] < SMALL_ERROR
    if cause is None:
        assert is_accurate and result.stderr == ""
    else:
        assert is_accurate or (cause in result.stderr and "recover-signal" in result.stderr), result.stderr


@pytest.mark.parametrize("change", [lambda items: items + 0.125, hot_pixels, one_scaled])
def test_whiten_obs_is_a_remedy(change):
    run(f"gen-obs {PATCHES} --sigma 0.5 --truth truth.orb | export-frames -o items.npy")
    np.save("items.npy", change(np.load("items.npy")))
    result = attempt(f"import-obs --radius 14 items.npy | whiten-obs | accum-autocorr | {INVERT_2D} | "
                     f"compare-signals --max-error {SMALL_ERROR} truth.orb")
    assert result.returncode == 0 and "extract-moments" not in result.stderr


@pytest.mark.parametrize("model, scene", [("mtd", "--count 6"), ("se", "--count 3000")])
def test_a_small_offset_is_measured(model, scene):
    run(f"gen-obs --signal phantom2d --radius 16 --model {model} {scene} --snr 1 | export-frames -o all.npy")
    command = f"import-obs --dim 2 --model {model} --radius 16 all.npy --offset {{}} | accum-autocorr --rings 2 -o sums.orb"
    run(command.format(0))
    assert float(attempt(command.format(-0.01)).stderr.split("not zero but ")[1].split(",")[0]) == pytest.approx(0.01, abs=0.003)


def test_noise_in_the_closed_form_gets_a_warning():
    route = f"gen-obs --signal phantom2d --radius 8 --count 2000 --truth truth.orb --sigma {{}} | accum-autocorr | {INVERT_2D}"
    assert compare("truth.orb", route.format(0.5))["error"] < 0.03
    assert compare("truth.orb", route.format(1.3), warning="third moments uncertain")["error"] > 0.03
