"""Fields, shards, and runs that stop halfway."""
import os
import pathlib
import random
import signal
import subprocess
import time

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import pdist

from shell import SMALL, assert_same_moments, assert_same_sums, attempt, inspect, refuse, run, split_frames

NOISY = f"{SMALL} --count 900 --snr 5"
FIELDS = {2: f"{SMALL} --model mtd --field 150 --count 4 --snr 20",
          3: "gen-obs --signal phantom3d --radius 4 --model mtd --field 40 --count 5 --snr 100 --envelope 1"}
ACCUMULATE = {2: "accum-autocorr --radius 8", 3: "accum-autocorr --radius 4 --bandlimit 2 --delta 0.2"}


@pytest.mark.parametrize("dim", [2, 3])
def test_tiled_and_untiled_sums_agree(dim):
    run(f"{FIELDS[dim]} | tee whole.orb | export-frames -o fields.npy; {ACCUMULATE[dim]} whole.orb -o whole.sums")
    sigma = inspect("whole.orb")["sigma"]
    importer = f"import-obs --dim {dim} --model mtd --sigma {sigma} --tile 17 --radius {16 // 2**(dim - 1)}"
    for source in (f"{FIELDS[dim]} --tile 17", f"{importer} fields.npy", f"gzip -1 <fields.npy | {importer} -"):
        run(f"{source} | {ACCUMULATE[dim]} -o tiled.sums")
        assert inspect("tiled.sums")["observations"] > 8 * inspect("whole.sums")["observations"]
        assert inspect("tiled.sums")["translations"] == inspect("whole.sums")["translations"]
        assert_same_moments("whole.sums", "tiled.sums")


def test_tiled_and_untiled_lags_agree():
    pathlib.Path("lags").write_text("0 0\n3 1 -4 9 3 1\n")
    for name, tile in (("whole", ""), ("tiled", "--tile 17")):
        run(f"{FIELDS[2]} {tile} | accum-autocorr --lags lags | debias | extract-moments -o {name}")
    np.testing.assert_allclose(*(np.loadtxt(name, usecols=1) for name in ("whole", "tiled")), rtol=1e-9)


def test_too_little_overlap_is_refused():
    run(f"{FIELDS[2]} | export-frames -o fields.npy; import-obs --model mtd --tile 30 --radius 3 fields.npy -o tiles.orb")
    refuse("accum-autocorr --radius 8 tiles.orb", "import-obs --radius 8")


@pytest.mark.parametrize("separation, density", [(4, 0.3), (2.5, 1.4)])
def test_fields_have_their_density_and_separation(separation, density):
    run(f"{SMALL} --model mtd --field 500 --count 1 --density {density} --separation {separation} | export-frames -o f.npy")
    mask = np.load("f.npy")[0] != 0
    labels, count = ndimage.label(mask)
    assert count == round(density * 500**2 / (np.pi * 16**2))
    assert pdist(ndimage.center_of_mass(mask, labels, range(1, count + 1))).min() > 8 * separation


def test_impossible_density_names_the_highest():
    source = f"{SMALL} --model mtd --field 300 --count 1 -o out.orb --density"
    highest = float(attempt(f"{source} 0.9").stderr.split()[-1])
    run(f"{source} {highest}")
    refuse(f"{source} {highest * 1.02}", "cannot be packed", status=2)


@pytest.mark.parametrize("source", [NOISY, f"{FIELDS[2]} --tile 40", "import-obs --sigma 0.447 a.npy b.npy",
                                    "import-obs --sigma 0.2236 --model mtd --tile 40 --radius 8 fields.npy"])
def test_merged_shards_equal_the_single_run(source):
    run(f"{NOISY} --count 101 | export-frames -o a.npy; {NOISY} --seed 1 | export-frames -o b.npy")
    run(f"{FIELDS[2]} | export-frames -o fields.npy; {source} | {ACCUMULATE[2]} -o single.orb")
    run(f"for i in 0 1 2; do {source} --shard $i/3 | {ACCUMULATE[2]} -o part$i.orb; done; merge-accum part?.orb -o all.orb")
    assert_same_sums("single.orb", "all.orb")
    refuse("merge-accum part1.orb single.orb", "already counted")
    refuse("merge-accum all.orb part2.orb", "already counted")


def test_runs_of_other_seeds_merge_and_concatenated_streams_add_up():
    run(f"for i in 1 2; do {NOISY} --seed $i | tee $i.obs | accum-autocorr -o $i.orb; done")
    run("merge-accum 1.orb 2.orb -o merged.orb; cat 1.obs 2.obs | accum-autocorr -o joined.orb")
    assert_same_sums("merged.orb", "joined.orb")
    run("cat 1.orb 1.orb | debias | extract-moments >/dev/null", warning="counted twice")


@pytest.mark.parametrize("source, accumulate, name", [
    ("", "--delta 0.2", "delta"), ("", "--anchor pair", "anchor"), ("", "--rings 4", "rings"),
    ("", "--bandlimit 4", "bandlimit"), ("", "--radius 7.9", "radius"), ("--snr 2", "", "sigma"),
    ("--model so", "", "model"), ("", "| debias", "debiased")])
def test_merge_names_the_parameter_that_differs(source, accumulate, name):
    run(f"{NOISY} --count 9 | accum-autocorr >a.orb; {NOISY} --count 9 --seed 1 {source} | accum-autocorr {accumulate} >b.orb")
    refuse("merge-accum a.orb b.orb -o out.orb", name)


def finish_and_check(stopped):
    assert not inspect(stopped)["whole"]
    refuse(f"merge-accum {stopped}", "--salvage")
    run(f"merge-accum --salvage {stopped} -o kept.orb", warning="keeping")
    done = inspect("kept.orb")["observations"]
    run(f"{NOISY} --skip {done} | accum-autocorr | merge-accum kept.orb - -o all.orb; {NOISY} | accum-autocorr -o unbroken.orb")
    assert_same_sums("unbroken.orb", "all.orb")
    return done


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_killed_run_goes_on_to_the_same_sums(stop):
    run(f"{NOISY} -o obs.orb")
    summing = subprocess.Popen("accum-autocorr --every 7 -o part.orb".split(), stdin=subprocess.PIPE)
    summing.stdin.write(pathlib.Path("obs.orb").read_bytes()[:-1000])
    summing.stdin.flush()
    size = random.Random(int(stop)).randrange(20000, 300000)
    while not os.path.exists("part.orb") or os.path.getsize("part.orb") < size:
        time.sleep(0.001)
    summing.send_signal(stop)
    assert summing.wait(60) == (-stop if stop == signal.SIGKILL else 1)
    summing.stdin.close()
    done = finish_and_check("part.orb")
    assert 0 < done < 900 and (done % 7 == 0) == (stop == signal.SIGKILL)


def test_cut_input_keeps_what_was_summed():
    run(f"{NOISY} -o obs.orb")
    refuse("head -c -1000 obs.orb | accum-autocorr -o part.orb", "marked unfinished")
    assert finish_and_check("part.orb") > 0


def test_salvage_finds_every_whole_batch():
    run(f"for i in 1 2; do {NOISY} --count 50 --seed $i | accum-autocorr --every 10 -o $i.orb; done")
    first, second = (split_frames(pathlib.Path(f"{i}.orb").read_bytes()) for i in (1, 2))
    second[2] = second[2][:500] + b"!" + second[2][501:]
    pathlib.Path("wreck.orb").write_bytes(b"".join(first[:4]) + first[4][:300] + b"".join(second))
    pathlib.Path("empty.orb").touch()
    run("merge-accum --salvage empty.orb wreck.orb -o kept.orb", warning="keeping")
    assert inspect("kept.orb")["whole"] and inspect("kept.orb")["observations"] == 30 + 40
