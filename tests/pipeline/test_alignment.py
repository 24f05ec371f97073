"""The likelihood stage, and recover-signal."""
import os
import pathlib
import xml.etree.ElementTree as ElementTree

import mrcfile
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from shell import assert_same_totals, attempt, compare, inspect, refuse, run, split_frames

pytestmark = pytest.mark.long
BEADS = "gen-obs --signal beads2d --radius 8 --max-shift 2 --truth truth.orb"
FIELDS = "--model mtd --separation 2 --field 200"
RECOVER = "recover-signal --quiet --radius 8"


def poses(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


@pytest.mark.parametrize("scene, options", [
    ("--count 500 --sigma 1 --chain 1", ""),
    ("--count 500 --sigma 1 --chain 2 --colour 10 --ramp 2 --jitter 0.2", ""),
    ("--count 500 --sigma 1 --chain 3 --border 2", "--radius 10"),
    ("--count 300 --sigma 1 --chain 4 --max-shift 14", ""),
    ("--count 500 --sigma 1 --chain 5 --model so", "--model so"),
    ("--count 100 --chain 6", ""),
    ("--count 500 --sigma 1 --signal phantom2d", ""),
    (f"--count 4 --sigma 1 --chain 7 {FIELDS} --colour 10 --ramp 2 --jitter 0.2", "--model mtd")])
def test_images_are_recovered_in_their_own_units(scene, options):
    run(f"{BEADS} {scene} | export-frames -o copies.npy")
    assert compare("--shift --radius 8 truth.orb", f"{RECOVER} {options} - <copies.npy")["error"] < 0.012


@pytest.mark.parametrize("gain", [1e-12, -1e12])
def test_scale_and_sign_do_not_matter(gain):
    run(f"{BEADS} --count 300 --sigma 1 | export-frames -o copies.npy")
    np.save("scaled.npy", gain * (np.load("copies.npy") + 5))
    run(f"{RECOVER} scaled.npy -o found.npy")
    np.save("found.npy", np.load("found.npy") / gain)
    run("compare-signals --shift truth.orb found.npy --max-error 0.012")


@pytest.mark.parametrize("dim", [2, 3])
def test_listed_poses_put_the_result_on_the_copies(dim):
    run(f"{BEADS} --signal beads{dim}d --radius 6 --count 120 --sigma 0.1 | export-frames -o copies.npy")
    run(f"{RECOVER} --radius 6 copies.npy --poses poses.csv -o found.npy")
    copies, found, listed = np.load("copies.npy"), np.load("found.npy"), poses("poses.csv")
    assert listed[:, 0].tolist() == list(range(120)) and (listed[:, -2] > 0.99).all() and (listed[:, -1] == 1).all()
    pixels = np.indices(copies[0].shape).reshape(dim, -1)[::-1].T
    for copy, row in zip(copies, listed):
        turn = Rotation.from_euler("zyz"[:2 * dim - 3], row[1 + dim:-2], degrees=True).as_matrix().reshape(3, 3)[:dim, :dim]
        model = ndimage.map_coordinates(found, ((pixels - row[1:1 + dim]) @ turn).T[::-1] + len(found) // 2)
        assert np.sum((model - copy.ravel()) ** 2) < 0.1 * np.sum(copy ** 2)


def test_copies_in_tiles_are_found_once():
    run(f"{BEADS} {FIELDS} --count 3 --sigma 1 | export-frames -o fields.npy")
    source = "import-obs --model mtd --radius 8 fields.npy"
    run(f"{source} | accum-aligned | average-aligned -o first.orb")
    for name, tile in ("whole", ""), ("tiled", "--tile 60"):
        run(f"{source} {tile} | accum-aligned --fixed --reference first.orb --poses {name}.csv -o {name}.orb")
    whole, tiled = poses("whole.csv"), poses("tiled.csv")
    distances = np.linalg.norm(whole[:, None, :3] * [99, 1, 1] - tiled[:, :3] * [99, 1, 1], axis=2)
    assert len(whole) == len(tiled) == 3 * 81 and distances.min(axis=1).max() < 1.5
    assert np.mean(distances.min(axis=1) < 0.1) > 0.99  # a copy may be all but tied between two poses
    run("average-aligned whole.orb -o untiled.orb")
    assert compare("untiled.orb", "average-aligned tiled.orb")["error"] < 1e-4


def test_fixed_sums_add_up_over_threads_shards_and_a_salvaged_run():
    source = f"{BEADS} --count 400 --sigma 2"
    run(f"{source} | accum-aligned | tee online.orb | average-aligned -o first.orb")
    fixed = "accum-aligned --fixed --reference first.orb"
    run(f"{source} | {fixed} --threads 1 --every 100 -o single.orb")
    run(f"for i in 0 1 2; do {source} --shard $i/3 | {fixed} --threads 3; done | merge-accum -o merged.orb")
    assert_same_totals("single.orb", "merged.orb")
    pathlib.Path("cut.orb").write_bytes(b"".join(split_frames(pathlib.Path("single.orb").read_bytes())[:4])[:-9])
    refuse("average-aligned cut.orb", "cut short")
    run("merge-accum --salvage cut.orb -o kept.orb", warning="keeping")
    run(f"{source} --skip {inspect('kept.orb')['observations']} | {fixed} | merge-accum kept.orb - -o continued.orb")
    assert_same_totals("single.orb", "continued.orb")
    refuse("merge-accum single.orb online.orb -o mixed.orb", "another reference")
    refuse("average-aligned single.orb kept.orb", "counted twice")
    refuse("debias single.orb", "average-aligned")


def test_a_start_from_the_moments_and_further_passes():
    source = f"{BEADS} --count 400 --sigma 1"
    run(f"{source} | accum-autocorr --anchor peak | debias | extract-moments | bispec-invert | sync-rings -o start.orb")
    route = f"{source} | accum-aligned --reference start.orb --passes 2 | tee sums.orb | average-aligned --halves half"
    assert compare("--shift truth.orb", route)["error"] < 0.012
    assert inspect("sums.orb")["copies"] == 400
    assert 0.9 < np.corrcoef(mrcfile.read("half1.mrc").ravel(), mrcfile.read("half2.mrc").ravel())[0, 1] < 0.9999


@pytest.mark.parametrize("scene, options", [
    ("--count 300", ""), ("--count 300 --colour 10 --ramp 1e5", ""), (f"--count 2 {FIELDS}", "--model mtd"),
    (f"--count 2 {FIELDS} --colour 30", "--model mtd")])
def test_noise_gives_no_picture(scene, options):
    run(f"{BEADS} {scene} --sigma 1e5 | export-frames -o noise.npy")
    result = attempt(f"{RECOVER} {options} noise.npy --report report.svg -o found.png")
    assert result.returncode == 1 and ("no sign of a signal" in result.stderr or "too few" in result.stderr)
    assert not os.path.exists("found.png") and not os.path.exists("report.svg")


def test_the_explanation_is_plain_lines_of_filters():
    lines = run(f"{RECOVER} --explain copies.npy -o found.mrc").splitlines()
    assert [line.split()[0] for line in lines[1:]] == [
        "import-obs", "whiten-obs", "accum-aligned", "average-aligned", "export-frames"]


def test_too_few_copies_give_no_picture():
    refuse(f"{BEADS} --count 12 --sigma 1 | accum-aligned | average-aligned", "too few")


def test_the_report_and_the_explanation_keep_names_as_text():
    name = "-a <b> & $(touch bad) 'c\x1b.npy"
    run(f"{BEADS} --count 100 --sigma 0.5 | export-frames -o copies.npy")
    os.rename("copies.npy", name)
    command = f"{RECOVER} --report report.svg -o found.npy -- -a*"
    explained = run(command.replace(" --report", " --explain --report"))
    assert not os.path.exists("found.npy") and "\x1b" not in explained
    run(explained)
    pasted = np.load("found.npy")
    run(command)
    np.testing.assert_array_equal(np.load("found.npy"), pasted)
    page = ElementTree.parse("report.svg").getroot()
    assert len(page.findall(".//{*}circle")) == 9 and len(page.findall(".//{*}image")) == 10
    assert "<b>" in "".join(page.itertext()) and not os.path.exists("bad")


@pytest.mark.parametrize("arguments, cause", [
    ("--radius 8 --diameter 30 copies.npy", "not both"), ("--radius 8 --bogus", "unknown option"),
    ("--radius 8 copies.npy -o found.tif", "ends in"), ("--radius 8 copies.npy -o ./copies.npy", "would overwrite"),
    ("--radius 8 copies.npy -o a.npy --poses a.npy", "would overwrite")])
def test_bad_usage_is_refused_before_the_work(arguments, cause):
    pathlib.Path("copies.npy").touch()
    refuse(f"recover-signal {arguments}", cause, status=2)


@pytest.mark.extended
def test_the_prior_does_not_blur_a_faint_image_further_at_every_step():
    run("gen-obs --signal phantom2d --radius 10 --count 8000 --snr 0.05 --truth truth.orb | accum-aligned -o sums.orb")
    assert compare("--shift truth.orb", "average-aligned sums.orb")["error"] < 0.095
