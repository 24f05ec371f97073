"""whiten-obs."""
import numpy as np
import pytest

from shell import INVERT_2D, attempt, compare, inspect, refuse, run

BEADS = "gen-obs --signal beads2d --radius 10 --max-shift 2"


def whitened(source, warning=None):
    run(f"{source} | whiten-obs | tee white.orb | export-frames -o white.npy", warning)
    return np.load("white.npy").astype(float)


def test_ideal_patches_pass_unchanged():
    source = f"{BEADS} --count 500 --sigma 1"
    run(f"{source} | export-frames -o plain.npy")
    np.testing.assert_array_equal(whitened(source), np.load("plain.npy"))
    assert inspect("white.orb")["format_version"] == 1


@pytest.mark.parametrize("model, options", [("se", "--count 3000"), ("mtd", "--count 6 --field 256")])
def test_coloured_noise_on_ramps_comes_out_white(model, options):
    white = whitened(f"{BEADS} --model {model} {options} --sigma 1000 --colour 10 --ramp 500")
    power = np.mean(abs(np.fft.fft2(white)) ** 2, axis=0) / white[0].size
    size = np.hypot(*np.meshgrid(*[np.fft.fftfreq(len(power))] * 2))
    bands = [power[(size > low) & (size <= low + 0.1)].mean() for low in (0.05, 0.15, 0.25, 0.35, 0.45)]
    assert bands == pytest.approx([inspect("white.orb")["sigma"] ** 2] * 5, rel=0.15)


def test_hot_pixels_and_outliers_are_removed_and_counted():
    run(f"{BEADS} --count 300 --sigma 1 | export-frames -o clean.npy")
    clean = np.load("clean.npy")
    dirty = clean + 100
    dirty[3, 5, 5:7] = dirty[9, 0, 0] = 1e4
    dirty[12, 13, 13] = 0
    dirty[20] = 30 * clean[20]
    np.save("dirty.npy", dirty)
    white = whitened("import-obs --radius 10 dirty.npy", warning="left out 1 of 300 patches")
    assert not white[20].any() and abs(np.delete(white - clean, 20, 0)).max() < 6
    assert np.median(abs(white - clean)) < 0.02
    told = attempt("import-obs --radius 10 dirty.npy | whiten-obs >/dev/null").stderr
    assert "replaced 4 hot pixels" in told and "item 20" in told and "level 100" in told


def test_shards_are_whitened_alike():
    source = f"{BEADS} --count 400 --sigma 1 --colour 5 --ramp 1"
    whole = whitened(source)
    run(f"{source} --shard 1/2 | whiten-obs --like white.orb | export-frames -o part.npy")
    np.testing.assert_array_equal(np.load("part.npy"), whole[1::2])
    run(f"for i in 0 1; do {source} --shard $i/2 | whiten-obs | accum-autocorr --anchor peak -o $i.orb; done")
    assert attempt("merge-accum 0.orb 1.orb -o both.orb").returncode == 1
    refuse("whiten-obs white.orb -o twice.orb", "already whitened")


@pytest.mark.parametrize("noise", ["", "--colour 5 --ramp 1"])
def test_moments_at_peaks_recover_a_signal_with_no_rim(noise):
    route = f"{BEADS} --count 3000 --sigma 0.5 {noise} --truth truth.orb | whiten-obs | accum-autocorr --anchor peak"
    assert compare("--shift truth.orb", f"{route} | {INVERT_2D} | refine-signal --steps 100")["error"] < 0.015


def test_large_boxes_are_surveyed_by_their_number():
    np.save("large.npy", np.random.default_rng(0).standard_normal((260, 256, 256), np.float32))
    run("import-obs --radius 100 large.npy | whiten-obs --sample sample.orb >/dev/null")
    assert 200 <= inspect("sample.orb")["observations"] < 260


@pytest.mark.parametrize("model, shape", [("se", (300, 32, 32)), ("mtd", (7, 520, 520))])
def test_threads_change_nothing(model, shape):
    """Fields travel one to a frame, so the last of them waits for no other."""
    items = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    items[[2, -1]] *= 2
    items[4] *= 20
    np.save("items.npy", items)
    results = [attempt(f"import-obs --dim 2 --radius 10 --model {model} items.npy | whiten-obs --threads {count} -o {count}.orb")
               for count in (1, 3)]
    assert results[0].stderr == results[1].stderr and "item 4" in results[1].stderr
    assert run("cmp 1.orb 3.orb; grep -ao '\"noise\":' 3.orb").count("noise") == 2
    assert inspect("3.orb")["observations"] == shape[0]
