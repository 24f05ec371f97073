"""Whole pipelines, judged against the true signal."""
import json
import pathlib
import signal
import subprocess
import sys
import time

import mrcfile
import numpy as np
import pytest

from shell import INVERT_2D, INVERT_3D, MOMENTS, SMALL, attempt, compare, inspect, run

IMAGE = "gen-obs --signal phantom2d --radius 14 --max-shift 2 --truth truth.orb"
VOLUME = "gen-obs --signal phantom3d --radius 10 --max-shift 1 --truth truth.orb"
SHELLS = "accum-autocorr --bandlimit 5"


@pytest.mark.parametrize("source, accumulate", [
    ("--count 200", ""),
    ("--count 1500 --snr 10", ""),
    ("--count 1", "--delta 0.05"),
    ("--count 200 --concentration 3", ""),
    ("--count 50 --model so", "--anchor centre"),
    ("--count 50 --model so", "--anchor simplex"),
    ("--count 2 --model mtd --snr 100", ""),
])
def test_image_comes_back(source, accumulate):
    report = compare("truth.orb", f"{IMAGE} {source} | accum-autocorr {accumulate} | {INVERT_2D}")
    assert report["error_without_degree_0"] < 0.03
    assert report["ssim"] > 0.95 and not report["mirror_fits_better"]


@pytest.mark.parametrize("chain", range(5))
@pytest.mark.long
def test_a_spotty_image_with_a_faint_rim_comes_back(chain):
    source = f"{IMAGE} --signal beads2d --chain {chain} --envelope 0.15 --count 3000 --snr 30"
    assert compare("truth.orb", f"{source} | accum-autocorr | {INVERT_2D}")["error"] < 0.01


def test_a_texture_with_a_rim_of_varying_brightness_comes_back():
    np.save("texture.npy", 1 + np.random.default_rng(0).normal(size=(14, 14)) / 2)
    report = compare("truth.orb", f"{IMAGE} --signal texture.npy --count 2000 | accum-autocorr --band 0.5 | {INVERT_2D}")
    assert report["error_without_degree_0"] < 0.05


def test_a_band_in_pixels_is_a_share_of_the_radius():
    run(f"{SMALL} --count 1 | accum-autocorr --band 2 -o sums.orb")
    assert inspect("sums.orb")["delta"] == 0.25


def test_a_comparison_finds_the_rotation_of_a_tiny_volume():
    run("gen-obs --signal beads3d --radius 5 --count 1 --truth truth.orb >/dev/null; export-frames truth.orb -o truth.npy")
    np.save("turned.npy", np.load("truth.npy").transpose(1, 2, 0))
    assert json.loads(run("compare-signals --json truth.orb turned.npy"))["pixel_error"] < 1e-4


def test_a_comparison_can_fit_the_units():
    run(f"{IMAGE} --count 1 >/dev/null; export-frames truth.orb -o truth.npy")
    np.save("other.npy", 7 * np.rot90(np.load("truth.npy")) - 3)
    run("compare-signals --scale truth.orb other.npy --max-error 1e-4; ! compare-signals truth.orb other.npy --max-error 1")


def test_pair_anchor_sharpens_as_delta_falls():
    run("gen-obs --signal phantom2d --radius 30 --count 300 --max-shift 3 --truth truth.orb -o obs.orb")
    wide, thin = (compare("truth.orb", f"accum-autocorr obs.orb --anchor pair --delta {delta} | {INVERT_2D}")["error"]
                  for delta in (0.04, 0.003))
    assert thin < wide / 5


@pytest.mark.parametrize("source", ["--count 60", "--count 60 --concentration 3", "--count 6 --model mtd"])
def test_volume_comes_back(source):
    report = compare("truth.orb", f"{VOLUME} {source} | {SHELLS} | {INVERT_3D}")
    assert report["error"] < 0.02 and not report["mirror_fits_better"]


def test_mirrored_map_comes_back_mirrored():
    run(f"{VOLUME} --count 1 >/dev/null && export-frames truth.orb -o truth.npy")
    np.save("mirror.npy", np.load("truth.npy")[1:-1, 1:-1, -2:0:-1])
    source = "gen-obs --signal mirror.npy --radius 10 --crop 0.85 --count 60 --max-shift 1 --truth mirror.orb"
    run(f"{source} | {SHELLS} | {INVERT_3D} >found.orb")
    assert compare("mirror.orb", "cat found.orb")["error"] < 0.02
    assert compare("truth.orb", "cat found.orb")["mirror_fits_better"]


def test_symmetric_molecule_and_too_few_shells_get_warnings():
    run(f"{VOLUME} --count 40 >obs.orb && export-frames truth.orb -o truth.npy")
    run(f"{SHELLS} --shells 2 obs.orb | {INVERT_3D} >found.orb", warning="degree 1 is not determined: too few shells")
    volume = np.load("truth.npy")
    np.save("d2.npy", volume + volume[::-1, ::-1] + volume[:, ::-1, ::-1] + volume[::-1, :, ::-1])
    run(f"gen-obs --signal d2.npy --crop 0.7 --radius 10 --count 40 | {SHELLS} | {INVERT_3D} >found.orb",
        warning="symmetric molecule")


def test_voxel_size_reaches_a_valid_mrc_file():
    run(f"{VOLUME} --count 1 >/dev/null && export-frames truth.orb -o truth.npy")
    mrcfile.write("map.mrc", np.load("truth.npy"), voxel_size=1.5)
    run(f"gen-obs --signal map.mrc --crop 0.8 --radius 8 --count 30 | {SHELLS} | {INVERT_3D} | export-frames -o out.mrc")
    assert mrcfile.validate("out.mrc")
    with mrcfile.open("out.mrc") as found:
        assert found.voxel_size.x == pytest.approx(1.5 * 0.8 * 23 / 16)


def test_estimates_arrive_while_the_source_runs():
    run(f"{IMAGE} --count 1024 --snr 3 -o obs.orb")
    data = pathlib.Path("obs.orb").read_bytes()
    pipeline = subprocess.Popen(
        f"accum-autocorr --every 64 | {MOMENTS} --running | bispec-invert | sync-rings | tee found.orb |"
        "compare-signals --json truth.orb", shell=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    pipeline.stdin.write(data[:-100])
    pipeline.stdin.flush()
    first = json.loads(pipeline.stdout.readline())
    pipeline.stdin.write(data[-100:])
    pipeline.stdin.close()
    last = [json.loads(line) for line in pipeline.stdout][-1]
    assert pipeline.wait() == 0
    assert first["observations"] < 500 and last["observations"] == 1024
    assert last["error"] < first["error"] / 2
    cut = attempt("head -c 200000 found.orb | export-frames -o live.png")
    assert cut.returncode == 1 and "last whole estimate" in cut.stderr and pathlib.Path("live.png").exists()


def test_one_seed_gives_the_same_bytes_at_any_thread_count():
    digests = [run(f"{SMALL} --count 999 --snr 1 {options} | tail -c +400 | sha256sum")
               for options in ("--threads 1", "--threads 3", "--seed 1")]
    assert digests[0] == digests[1] != digests[2]


def test_snr_is_the_mean_square_in_the_ball_over_the_noise_variance():
    for name, noise in (("clean", ""), ("noisy", "--snr 4")):
        run(f"{SMALL} --count 500 {noise} | export-frames -o {name}.npy")
    clean = np.load("clean.npy")
    assert np.mean(clean[clean != 0] ** 2) / np.var(np.load("noisy.npy") - clean) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("source, accumulate, invert", [
    (f"{IMAGE} --count 200", "--anchor pair --delta 0.14", INVERT_2D),
    (f"{IMAGE} --count 200", "--anchor pair --delta 0.14 --every 200", INVERT_2D),
    (f"{IMAGE} --count 200", "--delta 0.2", INVERT_2D),
    (f"{IMAGE} --count 100 --model so", "--anchor pair --delta 0.14", INVERT_2D),
    (f"{IMAGE} --count 2 --model mtd", "--anchor pair --delta 0.14", INVERT_2D),
    ("gen-obs --signal phantom3d --radius 6 --max-shift 1 --count 200 --truth truth.orb",
     "--anchor pair --delta 0.1 --shells 4 --bandlimit 3", INVERT_3D),
], ids=["pair", "one batch", "simplex", "so", "mtd", "3-D"])
def test_refinement_removes_the_blur(source, accumulate, invert):
    assert attempt(f"{source} | accum-autocorr {accumulate} | {invert} >blurred.orb").returncode == 0
    run("refine-signal --poses 16 --steps 200 blurred.orb -o refined.orb")
    before, after = (compare("truth.orb", f"cat {name}.orb")["error_without_degree_0"] for name in ("blurred", "refined"))
    assert after < before / 5 and after < 0.02
    assert inspect("refined.orb")["chi2_after"] < inspect("refined.orb")["chi2_before"] / 5


@pytest.mark.long
def test_refinement_keeps_a_good_result_good():
    run(f"{IMAGE} --count 50 --model so | accum-autocorr --anchor centre | {INVERT_2D} >good.orb")
    assert compare("truth.orb", "refine-signal good.orb")["error"] < 1.2 * compare("truth.orb", "cat good.orb")["error"]


def test_refinement_warns_when_no_signal_fits():
    run(f"{IMAGE} --count 1 >/dev/null && export-frames truth.orb -o truth.npy")
    np.save("other.npy", np.load("truth.npy")[8:-6, 6:-8] ** 2)
    run(f"({IMAGE} --count 2000; {IMAGE} --count 2000 --signal other.npy) | export-frames -o mixed.npy")
    np.save("mixed.npy", np.random.default_rng(0).permutation(np.load("mixed.npy")))
    run(f"import-obs --sigma 0 mixed.npy | accum-autocorr --radius 14 --anchor pair --delta 0.1 | {INVERT_2D} |"
        "refine-signal --steps 100 --poses 16 --restarts 1 >out.orb", warning="the fit stays poor")


def test_interrupted_refinement_writes_its_best():
    run(f"{IMAGE} --count 100 | accum-autocorr --anchor pair --delta 0.14 | {INVERT_2D} >blurred.orb")
    with open("refined.orb", "wb") as output:
        refiner = subprocess.Popen("refine-signal --poses 8 --restarts 100000 blurred.orb".split(), stdout=output)
    while output_size("refined.orb") == 0:
        time.sleep(0.05)
    time.sleep(1.5)
    refiner.send_signal(signal.SIGINT)
    assert refiner.wait(60) == 0
    assert compare("truth.orb", "cat refined.orb")["error"] < compare("truth.orb", "cat blurred.orb")["error"]


def output_size(path):
    return pathlib.Path(path).stat().st_size


@pytest.mark.parametrize("name, dim, radius, simulate, accumulate, bound", [
    ("camera.png", 2, 30, "", "--delta 0.017 --bandlimit 40", 0.004),
    ("astronaut.png", 2, 30, "", "--delta 0.017 --bandlimit 40", 0.004),
    ("clean70SRibosome_vol_65p.mrc", 3, 16, "--crop 0.8 --envelope 0.3 --max-shift 2",
     "--delta 0.019 --shells 10 --bandlimit 8", 0.005),
])
@pytest.mark.long
def test_independent_simulator_and_scorer_agree(shared, name, dim, radius, simulate, accumulate, bound):
    run(f"{sys.executable} {shared}/tools/simulate.py {shared}/data/{name} --radius {radius} --count 300 {simulate} "
        f"--truth truth.npy | import-obs --dim {dim} --sigma 0 - | accum-autocorr --radius {radius} {accumulate} |"
        f"{INVERT_2D if dim == 2 else INVERT_3D} | export-frames -o found.npy")
    assert float(run(f"{sys.executable} {shared}/tools/score.py truth.npy found.npy --radius {radius}")) <= bound
