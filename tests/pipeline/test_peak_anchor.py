"""The peak anchor, and the simulator's microscope."""
import numpy as np
import pytest

from shell import MOMENTS, assert_same_sums, inspect, refuse, run

BEADS = "gen-obs --signal beads2d --radius 10 --max-shift 2"


def pixels(options):
    run(f"{BEADS} {options} | export-frames -o out.npy")
    return np.load("out.npy").astype(float)


def test_colour_keeps_the_variance_and_raises_low_frequencies():
    noise = pixels("--count 400 --sigma 2 --colour 10") - pixels("--count 400")
    power = np.mean(abs(np.fft.fft2(noise)) ** 2, axis=0)
    assert noise.std() == pytest.approx(2, rel=0.02)
    assert power[0, 0] / power[13, 13] == pytest.approx(11 / 1.14, rel=0.25)


def test_ramps_are_planes_and_jitter_is_a_gain():
    clean = pixels("--count 300")
    ramps = pixels("--count 300 --ramp 2") - clean
    assert abs(np.diff(ramps, 2, axis=1)).max() < 1e-4 and ramps.mean(axis=(1, 2)).std() == pytest.approx(2, rel=0.15)
    gains = pixels("--count 300 --jitter 0.2").sum(axis=(1, 2)) / clean.sum(axis=(1, 2))
    assert gains.std() == pytest.approx(0.2, rel=0.15) and gains.mean() == pytest.approx(1, abs=0.04)


def test_peaks_are_counted_once_in_tiles():
    fields = f"{BEADS} --model mtd --separation 2.5 --field 300 --count 2 --sigma 1"
    run(f"{fields} | accum-autocorr --anchor peak -o whole.orb; {fields} --tile 90 | accum-autocorr --anchor peak -o tiled.orb")
    assert inspect("whole.orb")["anchor_sum"] == inspect("tiled.orb")["anchor_sum"] == 2 * 9 ** 2


def test_shards_of_peak_sums_merge():
    source = f"{BEADS} --count 200 --sigma 1"
    run(f"for i in 0 1; do {source} --shard $i/2 | accum-autocorr --anchor peak; done | merge-accum -o merged.orb")
    run(f"{source} | accum-autocorr --anchor peak -o single.orb")
    assert_same_sums("single.orb", "merged.orb")
    assert inspect("single.orb")["format_version"] == 2


def test_faint_copies_are_refused():
    refuse(f"{BEADS} --count 300 --sigma 20 | accum-autocorr --anchor peak | {MOMENTS}", "too faint")
