"""Every path of the likelihood stage on few, bright copies, so that the sanitizers can afford it."""
import pathlib

import pytest

from shell import compare, inspect, run

IMAGES = "--signal beads2d --radius 7"
VOLUMES = "--signal beads3d --radius 5"
FIELDS = "--model mtd --separation 2 --count 1"


@pytest.mark.parametrize("scene, radius", [
    (f"{IMAGES} --count 60 --colour 3 --ramp 1", 7), (f"{IMAGES} --radius 12 --count 40 --max-shift 0", 12),
    (f"{IMAGES} --count 50 --max-shift 9", 7), (f"{IMAGES} --count 50 --ctf 8 --border 4", 7),
    (f"{IMAGES} {FIELDS} --field 130 --tile 60", 7), (f"{VOLUMES} --radius 8 --count 40 --max-shift 1", 8),
    (f"{VOLUMES} {FIELDS} --field 56 --tile 28 --wedge 60", 5)])
def test_a_start_and_a_pass(scene, radius):
    run(f"gen-obs {scene} --sigma 0.4 --truth truth.orb | whiten-obs -o white.orb")
    run("accum-aligned white.orb --poses poses.star --csv poses.csv | average-aligned --halves half -o found.orb")
    assert compare(f"--shift --scale --radius {radius} truth.orb", "cat found.orb")["error"] < 0.05
    run("draw-report found.orb --observations white.orb --poses poses.csv -o report.svg")
    assert "circle" in pathlib.Path("report.svg").read_text()


def test_recover_signal_takes_a_seed_and_a_reference_and_writes_halves():
    run(f"gen-obs {IMAGES} --count 50 --sigma 0.3 --truth truth.orb | export-frames -o copies.mrcs")
    run("recover-signal --radius 7 copies.mrcs -o first.orb; export-frames first.orb -o first.npy")
    run("recover-signal --radius 7 --seed 1 copies.mrcs -o second.npy")
    run("recover-signal --radius 7 --reference first.npy --halves half copies.mrcs -o third.npy")
    assert pathlib.Path("first.npy").read_bytes() != pathlib.Path("second.npy").read_bytes()
    for name in "second.npy", "third.npy", "half1.mrc":
        run(f"compare-signals --shift truth.orb {name} --max-error 0.05")


def test_recover_signal_and_further_passes():
    run(f"gen-obs {IMAGES} --count 50 --sigma 0.3 | export-frames -o copies.mrcs")
    run("recover-signal --radius 7 --passes 2 copies.mrcs -o first.orb")
    run("import-obs copies.mrcs | accum-aligned --fixed --reference first.orb | average-aligned -o second.orb")
    assert inspect("second.orb")["copies"] == 50 and compare("--shift first.orb", "cat second.orb")["error"] < 0.01


@pytest.mark.long
def test_a_few_very_bright_copies_are_evidence():
    run("gen-obs --signal phantom2d --radius 10 --model mtd --field 384 --count 1 --ctf 2 --sigma 0.05 --seed 1 |"
        "whiten-obs | accum-aligned --threads 1 | average-aligned -o out.orb")
    assert inspect("out.orb")["evidence"] > 5
