"""A 3-D map from projections: find-start, accum-slices and recover-signal --project."""
import os
import pathlib
import xml.etree.ElementTree as ElementTree

import mrcfile
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

import read_orb
from correlation import moved_onto, true_resolution
from shell import attempt, inspect, refuse, run

RADIUS = 10
BEADS = f"gen-obs --signal beads3d --project --radius {RADIUS} --max-shift 1 --truth truth.orb"
RECOVER = f"recover-signal --quiet --threads 1 --project --radius {RADIUS}"
BOTH_HANDS = (1, -1)


def exported(name):
    run(f"export-frames {name}.orb -o {name}.npy")
    return np.load(f"{name}.npy")


def error_of(found, truth):
    return np.sum((moved_onto(truth, found, BOTH_HANDS) - truth) ** 2) / np.sum(truth ** 2)


def write_table(scene, labels=lambda item: {}):
    """The simulated particles as p.star and p.mrcs."""
    run(f"{BEADS} {scene} --ctf 7 --border 2 -o p.orb; export-frames p.orb -o p.mrcs")
    with open("p.orb", "rb") as file:
        facts = [item for frame in read_orb.read_streams(file) if frame.type == "OBSV" for item in frame.description["facts"]]
    rows = [{"ImageName": f"{i + 1}@p.mrcs", "ImagePixelSize": 7, "Voltage": 300, "SphericalAberration": 2.7,
             "AmplitudeContrast": 0.1, "DefocusU": item["defocus_u"], "DefocusV": item["defocus_v"],
             "DefocusAngle": item["angle"], **labels(i)} for i, item in enumerate(facts)]
    lines = ["data_", "loop_", *(f"_rln{label}" for label in rows[0]), *(" ".join(map(str, row.values())) for row in rows)]
    pathlib.Path("p.star").write_text("\n".join(lines) + "\n")


@pytest.mark.long
@pytest.mark.parametrize("scene, options", [
    ("--chain 1 --snr 10 --colour 2 --jitter 0.1", ""), ("--chain 2 --snr 20 --preferred 0.7", ""),
    ("--chain 3 --snr 30 --symmetry D2", "--symmetry D2")])
def test_a_map_from_nothing_and_its_stated_resolution(scene, options):
    write_table(f"--count 500 {scene}")
    run(f"{RECOVER} {options} p.star -o found.orb")
    found, truth = exported("found"), exported("truth")
    assert error_of(found, truth) < 0.06
    assert 1 / 1.3 < true_resolution(truth, found, RADIUS, BOTH_HANDS) / inspect("found.orb")["resolution"] < 1.3


@pytest.mark.long
def test_poses_halves_and_report_of_dark_tiny_images_from_a_pipe():
    run(f"{BEADS} --chain 4 --count 300 --snr 100 --max-shift 3 | export-frames -o copies.npy")
    copies = np.load("copies.npy")
    np.save("scaled.npy", -1e-9 * copies)
    run(f"cat scaled.npy | {RECOVER} --seed 5 - --poses poses.csv --halves half --report report.svg -o found.npy")
    found, listed = np.load("found.npy") / -1e-9, np.genfromtxt("poses.csv", delimiter=",", names=True)
    assert error_of(found, exported("truth")) < 0.02
    assert listed["item"].tolist() == list(range(300)) and np.sum(listed["half"] == 1) == np.sum(listed["half"] == 2) == 150
    side = len(copies[0])
    voxels = np.indices((side,) * 3).reshape(3, -1)[::-1].T
    for copy, row in zip(copies[:20], listed):
        turn = Rotation.from_euler("zyz", [row["first"], row["second"], row["third"]], degrees=True).as_matrix()
        places = (voxels - [row["x"], row["y"], side // 2]) @ turn
        model = ndimage.map_coordinates(found, places.T[::-1] + len(found) // 2).reshape((side,) * 3).sum(axis=0)
        assert np.sum((model - copy) ** 2) < 0.08 * np.sum(copy ** 2)
    assert 0.9 < np.corrcoef(mrcfile.read("half1.mrc").ravel(), mrcfile.read("half2.mrc").ravel())[0, 1] < 0.99999
    assert len(ElementTree.parse("report.svg").findall(".//{*}circle")) == 9


@pytest.mark.extended
def test_a_symmetry_that_the_data_lack_gets_a_warning_and_no_resolution():
    run(f"{BEADS} --chain 1 --count 400 --snr 5 | export-frames -o copies.npy")
    run(f"{RECOVER} --symmetry c3 --passes 3 copies.npy -o found.orb", warning="do not have the symmetry C3")
    assert inspect("found.orb")["resolution"] >= true_resolution(exported("truth"), exported("found"), RADIUS, BOTH_HANDS) / 1.3


@pytest.mark.extended
def test_faint_data_get_a_warning_and_an_honest_resolution():
    run(f"{BEADS} --chain 2 --count 300 --snr 0.15 | whiten-obs -o copies.orb")
    run("find-start --threads 1 --trials 3 copies.orb -o start.orb", warning="no map was found twice")
    run("accum-slices --threads 1 --reference start.orb copies.orb | average-aligned -o found.orb", warning="not confirmed")
    assert inspect("found.orb")["resolution"] >= true_resolution(exported("truth"), exported("found"), RADIUS, BOTH_HANDS) / 1.3


@pytest.mark.long
@pytest.mark.extended
def test_noise_gives_no_map_even_from_a_reference():
    run(f"{BEADS} --count 200 --sigma 1e5 --colour 5 | export-frames -o noise.npy")
    result = attempt(f"{RECOVER} --reference truth.orb noise.npy --poses poses.csv -o found.mrc")
    assert result.returncode == 1 and "no sign of a signal" in result.stderr
    assert not os.path.exists("found.mrc") and not os.path.exists("poses.csv")
    refuse("import-obs --dim 2 noise.npy | whiten-obs | accum-slices --reference truth.orb | average-aligned",
           "no sign of a signal")


@pytest.mark.long
def test_a_reference_sets_the_frame_but_gives_no_detail():
    run(f"{BEADS} --chain 5 --count 300 --snr 5 | export-frames -o copies.npy")
    truth = exported("truth")
    ripple = truth * np.cos(2.5 * np.arange(len(truth)))
    np.save("reference.npy", 1e4 * (truth + ripple))
    run(f"{RECOVER} --reference reference.npy copies.npy -o first.npy")
    run(f"import-obs --dim 2 copies.npy | whiten-obs | accum-slices --radius {RADIUS} --reference reference.npy |"
        "average-aligned | export-frames -o second.npy")
    for found in np.load("first.npy"), np.load("second.npy"):
        assert np.sum((found - truth) ** 2) < 0.06 * np.sum(truth ** 2)
        assert abs(np.sum((found - truth) * ripple)) < 0.03 * np.sum(ripple ** 2)


def totals(path):
    with open(path, "rb") as file:
        batches = [read_orb.named_arrays(frame) for frame in read_orb.read_streams(file) if frame.type == "SUMS"]
    return {name: sum(batch[name] for batch in batches) for name in batches[0]}


def test_shards_add_up_and_a_table_keeps_its_halves():
    write_table("--radius 6 --count 130 --snr 100 --symmetry C2", lambda item: {"RandomSubset": 1 + (item % 5 < 2)})
    source = "import-obs --radius 6 p.star"
    run(f"{source} | whiten-obs -o copies.orb")
    assert attempt("find-start --symmetry C2 --trials 1 copies.orb -o start.orb").returncode == 0
    assert attempt("accum-slices --reference start.orb --passes 3 copies.orb --poses poses.star --csv poses.csv |"
                   "average-aligned -o first.orb").returncode == 0
    assert np.genfromtxt("poses.csv", delimiter=",", names=True)["half"].tolist() == [1 + (item % 5 < 2) for item in range(130)]
    fixed = "whiten-obs --like copies.orb | accum-slices --fixed --reference first.orb"
    run(f"{source} | {fixed} --threads 1 --every 50 -o single.orb")
    run(f"for i in 0 1; do {source} --shard $i/2 | {fixed} --threads 3; done | merge-accum -o merged.orb")
    run(f"import-obs --radius 6 poses.star | {fixed} --local -o local.orb")
    single, merged, local = totals("single.orb"), totals("merged.orb"), totals("local.orb")
    assert single["copies_0"] == local["copies_0"] == 78 and single["copies_1"] == 52
    for name, values in single.items():
        np.testing.assert_allclose(merged[name], values, rtol=1e-4, atol=1e-5 * np.abs(values).max(), err_msg=name)
    assert local["seen_0"] == pytest.approx(single["seen_0"], rel=0.03)
    refuse("average-aligned single.orb merged.orb", "counted twice")
    run("gen-obs --signal beads3d --radius 6 --count 2 --sigma 1 | accum-aligned --fixed --reference first.orb -o volumes.orb",
        warning="both halves share")
    run("export-frames first.orb -o plain.npy")
    refuse("accum-slices --fixed --reference plain.npy copies.orb", "--fixed needs a result")


def test_a_reference_off_the_axes_is_moved_onto_them():
    run(f"{BEADS} --radius 6 --count 130 --snr 100 --symmetry C3 -o copies.orb")
    np.save("tilted.npy", ndimage.rotate(exported("truth"), 50, (0, 1), reshape=False))
    result = attempt("find-start --symmetry C3 --trials 1 --reference tilted.npy copies.orb -o start.orb")
    assert result.returncode == 0 and "moved onto the axes" in result.stderr
    run("accum-slices --symmetry C3 --passes 2 --reference truth.orb copies.orb -o sums.orb", warning="nothing has checked")
    start = exported("start")
    # A start leaves out the finest 4% of this molecule's power, so it is judged by the map that it leads to.
    run("accum-slices --symmetry C3 --passes 2 --reference start.orb copies.orb | average-aligned -o found.orb")
    assert error_of(exported("found"), exported("truth")) < 0.005
    assert np.corrcoef(start.ravel(), ndimage.rotate(start, 120, (1, 2), reshape=False).ravel())[0, 1] > 0.99


@pytest.mark.long
def test_a_start_depends_on_its_seed_and_not_on_the_threads():
    run(f"{BEADS} --radius 6 --count 150 --snr 30 -o copies.orb")
    starts = []
    for options in "--threads 1", "--threads 3", "--threads 1 --seed 1":
        run(f"find-start --trials 1 {options} copies.orb -o start.orb")
        starts.append(exported("start"))
    assert np.array_equal(starts[0], starts[1]) and not np.array_equal(starts[0], starts[2])


@pytest.mark.parametrize("command, cause, status", [
    (f"{BEADS} --count 50 --snr 1 | find-start", "too few", 1),
    (f"{BEADS} --count 1 | find-start --symmetry D0", "Cn or Dn", 2),
    (f"{BEADS} --count 1 | find-start --radius 129", "for projections", 2),
    (f"{BEADS} --count 1 | find-start --radius 30", "too small", 1),
    (f"{BEADS} --count 1 --model mtd --field 60 | find-start", "too small", 1),
    ("gen-obs --signal beads3d --radius 5 --count 1 | find-start", "volumes", 1),
    ("accum-slices", "--reference is required", 2),
    ("gen-obs --signal beads2d --radius 5 --count 1 --truth t.orb -o o.orb; true | accum-slices --reference t.orb o.orb",
     "2-D", 1),
    ("gen-obs --signal beads2d --radius 5 --count 1 --symmetry C2", "3-D", 2),
    ("recover-signal --radius 8 --symmetry D2 x.mrcs -o x.mrc", "needs --project", 2),
    ("recover-signal --radius 8 --project --symmetry Q x.mrcs -o x.mrc", "Cn or Dn", 2),
    ("recover-signal --radius 8 --project x1.mrc --halves x -o x.mrc", "overwrite", 2)])
def test_what_cannot_make_a_map_is_refused(command, cause, status):
    refuse(command, cause, status)


@pytest.mark.long
def test_a_large_table_that_is_sorted_by_half_is_refined_whole():
    write_table("--radius 4 --max-shift 0 --count 4500 --snr 3", lambda item: {"RandomSubset": 1 + (item >= 4200)})
    run("import-obs --radius 4 p.star | whiten-obs | accum-slices --reference truth.orb --passes 3 -o sums.orb",
        warning="4200 rows in one half")
    assert [totals("sums.orb")[f"copies_{half}"] for half in (0, 1)] == [4200, 300]


@pytest.mark.extended
def test_a_right_reference_is_kept_and_confirmed_on_few_faint_particles():
    run(f"{BEADS} --chain 1 --ctf 6 --colour 2 --border 4 --snr 3 --count 600 | whiten-obs -o copies.orb")
    run("find-start --trials 1 --reference truth.orb copies.orb -o start.orb")
