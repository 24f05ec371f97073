"""The 3-D closed form on hard molecules, and the likelihood stage in 3-D."""
import numpy as np
import pytest

from shell import MOMENTS, attempt, compare, inspect, run

pytestmark = pytest.mark.long
BEADS = "gen-obs --signal beads3d --truth truth.orb"
TOMOGRAMS = f"{BEADS} --radius 6 --model mtd --separation 2 --field 66 --wedge -50:60"


def test_refits_mend_what_plain_marching_misses():
    errors = []
    for chain in range(4):
        run(f"{BEADS} --chain {chain} --radius 12 --count 60 --envelope 0.3 --max-shift 0 | "
            f"accum-autocorr --shells 7 --bandlimit 6 | {MOMENTS} -o moments.orb")
        assert compare("truth.orb", "fm-invert moments.orb")["error"] < 0.003
        errors.append(compare("truth.orb", "fm-invert --plain moments.orb 2>/dev/null")["error"])
    assert max(errors) > 0.01


def test_a_blurred_closed_form_is_not_silent():
    source = f"{BEADS} --radius 8 --count 30 --envelope 0.3 --max-shift 0 | accum-autocorr --anchor pair --delta 0.1"
    assert compare("truth.orb", f"{source} | {MOMENTS} | fm-invert", warning="unexplained")["error"] > 0.02


@pytest.mark.parametrize("band", [0.42, 0.5])
def test_a_slightly_wide_band_is_accurate_or_not_silent(band):
    result = attempt(f"{BEADS} --radius 10 --count 100 --envelope 0.3 --max-shift 0 | accum-autocorr --band {band} --shells 5 "
                     f"--bandlimit 5 | {MOMENTS} | fm-invert | compare-signals truth.orb --max-error 0.02")
    assert "misfit" in result.stderr and (result.returncode == 0 or "unexplained" in result.stderr)


@pytest.mark.extended
def test_tiled_tomograms_with_a_wedge():
    run(f"{TOMOGRAMS} --count 3 --sigma 1 --jitter 0.2 --colour 3 --ramp 1 | export-frames -o tomograms.mrc")
    source = "import-obs --model mtd --radius 6 --wedge -50:60 tomograms.mrc"
    report = compare("--shift truth.orb", f"{source} | whiten-obs | accum-aligned | average-aligned | tee first.orb")
    assert report["error"] < 0.02 and not report["mirror_fits_better"]
    run(f"{TOMOGRAMS} --count 3 --sigma 0.7 --colour 3 --ramp 1 | export-frames -o tomograms.mrc")  # no copy is in doubt
    run(f"{source} --tile 33 | whiten-obs | accum-aligned --fixed --reference first.orb --poses poses.csv -o tiled.orb")
    places = np.loadtxt("poses.csv", delimiter=",", skiprows=1)[:, :4] * [99, 1, 1, 1]
    distances = np.linalg.norm(places[:, None] - places, axis=2) + 99 * np.eye(len(places))
    assert len(places) == 3 * 4 ** 3 and distances.min() > 8


@pytest.mark.extended
@pytest.mark.parametrize("change", ["mirrored", "symmetric"])
def test_hand_and_symmetry(change):
    run(f"{BEADS} --radius 12 --count 1 >/dev/null; export-frames truth.orb -o map.npy")
    volume = np.load("map.npy")
    np.save("map.npy", volume[::-1] if change == "mirrored" else volume + volume[:, ::-1, ::-1])
    source = "gen-obs --signal map.npy --radius 7 --max-shift 1 --count 150 --sigma 0.7 --truth changed.orb"
    report = compare("--shift changed.orb", f"{source} | accum-aligned | average-aligned")
    assert report["error"] < 0.01 and report["mirror_error"] > 0.03


@pytest.mark.parametrize("scene", ["--count 2", "--count 30 --model se --max-shift 6"])
def test_an_undeclared_wedge_is_named(scene):
    source = TOMOGRAMS if "se" not in scene else f"{BEADS} --radius 6 --wedge -50:60"
    run(f"{source} {scene} --sigma 2 | tee declared.orb | export-frames -o volumes.mrc; whiten-obs declared.orb -o white.orb")
    assert inspect("white.orb")["wedge"] == [-50, 60]
    told = attempt("import-obs --dim 3 volumes.mrc | whiten-obs >/dev/null").stderr
    low, high = map(float, told.split("tilts from ")[1].split(" degrees about y")[0].split(" to "))
    assert abs(low + 50) <= 3 and abs(high - 60) <= 3


def test_tomograms_of_noise_are_refused():
    run(f"{TOMOGRAMS} --field 48 --count 2 --sigma 1e5 | export-frames -o noise.mrc")
    result = attempt("recover-signal --radius 6 --model mtd --wedge -50:60 noise.mrc -o found.mrc")
    assert result.returncode == 1 and ("no sign of a signal" in result.stderr or "too few" in result.stderr)
