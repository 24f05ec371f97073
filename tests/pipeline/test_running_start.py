"""find-start --every: maps from a stream that is read once, and need never end."""
import os
import pathlib
import re
import signal
import subprocess
import time

import numpy as np
import pytest

import read_orb
from correlation import true_resolution
from shell import ROOT, attempt, inspect, refuse, run

SCENE = "gen-obs --quiet --signal beads3d --project --radius 6"
FIELDS = f"{SCENE} --model mtd --field 160 --separation 2.2 --snr 3"
START = "find-start --threads 1"


def halves_of(path):
    with open(path, "rb") as file:
        return [frame.description for frame in read_orb.read_streams(file) if frame.type == "HALF"]


@pytest.mark.long
def test_each_map_so_far_is_honest_and_nothing_goes_to_disk():
    result = attempt(f"{FIELDS} --count 14 --tile 100 --truth truth.orb | TMPDIR=/absent {START} --every 4 |"
                     "tee maps.orb | export-frames -o found.npy; export-frames truth.orb -o truth.npy")
    assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
    assert [line.split()[2] for line in result.stderr.splitlines() if ": after " in line] == ["4", "8", "12", "14"]
    maps, last = halves_of("maps.orb"), inspect("maps.orb")
    assert len(maps) == 4 and maps[-1]["copies"] > 2.5 * maps[0]["copies"] and last["agreement"] is None
    true = true_resolution(np.load("truth.npy"), np.load("found.npy"), 6, (1, -1))
    assert true < 3 and true < 1.2 * last["resolution"]
    run(f"{FIELDS} --count 2 | accum-slices --reference maps.orb --passes 1 | average-aligned -o refined.orb")


def test_an_endless_stream_ends_at_an_interrupt_with_its_last_map_whole():
    with subprocess.Popen(f"{SCENE} --count 1e12 --snr 10".split(), stdout=subprocess.PIPE) as source, \
            subprocess.Popen(f"{START} --every 400 -o maps.orb".split(), stdin=source.stdout, stderr=subprocess.PIPE) as start:
        source.stdout.close()
        while not (os.path.exists("maps.orb") and inspect("maps.orb").get("estimates", 0) >= 2):
            assert start.poll() is None
            time.sleep(0.1)
        start.send_signal(signal.SIGINT)
        assert start.wait() == 1 and b"interrupted; the last map is that of" in start.stderr.read()
    assert inspect("maps.orb")["whole"]
    run("export-frames maps.orb -o found.mrc")


@pytest.mark.extended
def test_a_stream_longer_than_the_window_is_used_whole():
    """The resolution of one map scatters by a shell, so that of four is judged."""
    said = attempt(f"{SCENE} --count 60000 --snr 1 | {START} --every 15000 -o maps.orb").stderr
    resolutions = [float(value) for value in re.findall(r"copies; resolution (\S+) pixels", said)]
    assert "warning" not in said and inspect("maps.orb")["copies"] == 60000
    assert len(resolutions) == 4 and np.median(resolutions) < 2.5


def test_a_damaged_stream_keeps_the_maps_before_the_damage():
    run(f"{SCENE} --count 2000 --snr 10 -o all.orb")
    data = pathlib.Path("all.orb").read_bytes()
    pathlib.Path("cut.orb").write_bytes(data[:len(data) // 2])
    refuse(f"{START} --quiet --every 500 cut.orb -o maps.orb", "the last map is that of")
    assert "holds the last whole estimate" in attempt("export-frames maps.orb -o found.mrc").stderr
    refuse(f"{SCENE} --count 50 --snr 10 | {START} --quiet --every 10 -o few.orb", "too few")


def test_each_map_of_a_running_stream_has_its_own_agreement():
    path = ROOT / "tests/fixtures/v3/signal-running.orb"
    first, *_, last = halves_of(path)
    assert first["agreement"] > 0 and last["agreement"] == 0 and last["spacing"] > 0 < last["activity"]
    assert inspect(path)["agreement"] is None and inspect(path)["resolution"] < first["agreement"]
    for stage in "cat", "select-classes --keep 1", "sharpen-map --quiet":
        run(f"<{path} {stage} > passed.orb")
        assert inspect("passed.orb")["agreement"] is None


def test_no_filter_confirms_a_running_stream_that_ends_unconfirmed():
    run(f"{SCENE} --count 200 --snr 0.5 | {START} --quiet --every 200 -o maps.orb", warning="no map was found twice")
    for stage in "select-classes --keep 1", "sharpen-map --quiet":
        assert attempt(f"{stage} maps.orb -o passed.orb").returncode == 0
        assert inspect("passed.orb")["agreement"] == pytest.approx(inspect("maps.orb")["agreement"])
        assert inspect("passed.orb")["agreement"] > 0
