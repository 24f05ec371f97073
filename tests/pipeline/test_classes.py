"""Several classes and junk, in images, volumes and projections, and select-classes."""
import pathlib
import sys

import mrcfile
import numpy as np
import pytest
from PIL import Image

from correlation import true_resolution
from shell import ROOT, assert_same_totals, attempt, compare, inspect, refuse, run

sys.path.insert(0, str(ROOT / "examples/figures"))
from classes import share_right  # noqa: E402

TRUTH = "--poses true.csv --truth truth.orb"
IMAGES = f"gen-obs --signal beads2d --chain 3 --radius 8 --max-shift 2 --sigma 0.5 {TRUTH}"
TWO = f"{IMAGES} --mix beads2d --shares 2,1"
VIEWS = f"gen-obs --signal beads3d --project --radius 8 --max-shift 1 --snr 8 {TRUTH}"


def listed_classes(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, -1].astype(int)


def error_of(number, path):
    run(f"select-classes --keep {number} truth.orb -o own.orb")
    return compare("--shift own.orb", f"select-classes --keep {number} {path}")["error"]


def test_images_and_junk_are_sorted_and_every_output_agrees():
    run(f"{TWO} --junk 0.2 --count 600 | export-frames -o all.mrcs")
    run("recover-signal --radius 8 --classes 2 --keep-dirt all.mrcs --poses found.csv --halves h --stack all.orb "
        "--report r.svg -o c.npy")
    assert share_right("true.csv", "found.csv") > 0.96
    assert error_of(1, "all.orb") < 0.01 and error_of(2, "all.orb") < 0.01
    shares = inspect("all.orb")["class_shares"]
    assert shares == pytest.approx(np.bincount(listed_classes("found.csv"))[1:] / 600, abs=0.01)
    run("export-frames all.orb -o stack.npy; export-frames all.orb -o sheet.png")
    assert np.array_equal(np.load("stack.npy"), [np.load("c_1.npy"), np.load("c_2.npy")])
    assert Image.open("sheet.png").size == (360, 215) and "2: " in pathlib.Path("r.svg").read_text()
    assert not pathlib.Path("c.npy").exists()
    for number in (1, 2):
        halves = [mrcfile.read(f"h{half}_{number}.mrc").squeeze() for half in (1, 2)]
        assert not np.array_equal(*halves)
        assert np.corrcoef(np.mean(halves, 0).ravel(), np.load(f"c_{number}.npy").ravel())[0, 1] > 0.99
    refuse("compare-signals truth.orb all.orb", "select-classes takes one")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_equal_classes_are_numbered_alike_in_the_list_and_the_result(seed):
    run(f"{IMAGES} --mix beads2d --mix beads2d --sigma 0.3 --count 300 --seed {seed} | export-frames -o all.mrcs")
    run("import-obs --radius 8 all.mrcs | accum-aligned --classes 3 --poses p.star --csv p.csv | average-aligned -o all.orb")
    copies, listed = inspect("all.orb")["class_copies"], listed_classes("p.csv")
    assert copies == sorted(copies, reverse=True) == pytest.approx(np.bincount(listed)[1:], abs=2)
    assert [int(row.split()[-1]) for row in open("p.star") if "@" in row] == listed.tolist()
    for number in (1, 2, 3):
        true = np.bincount(listed_classes("true.csv")[listed == number]).argmax()
        run(f"select-classes --keep {true} truth.orb -o own.orb")
        assert compare("--shift own.orb", f"select-classes --keep {number} all.orb")["error"] < 0.01


def test_one_class_sheds_junk_and_keeps_clean_copies():
    run(f"{IMAGES} --junk 0.2 --count 400 | accum-aligned --poses found.csv -o sums.orb")
    assert share_right("true.csv", "found.csv") > 0.96
    assert inspect("sums.orb")["junk"] == np.sum(listed_classes("found.csv") == 0)
    run(f"{IMAGES} --junk 0.4 --count 400 | accum-aligned | average-aligned -o signal.orb", warning="are junk")
    assert compare("--shift truth.orb", "cat signal.orb")["error"] < 0.01


@pytest.mark.long
@pytest.mark.parametrize("options", ["--sigma 0 --chain 1", "--sigma 0 --chain 6", "--sigma 0.05",
                                     pytest.param("--sigma 2.5 --count 1000", marks=pytest.mark.extended)])
def test_bright_and_faint_copies_are_no_junk(options):
    run(f"{IMAGES} --max-shift 4 --count 200 {options} | export-frames -o all.npy")
    run("recover-signal --radius 8 all.npy --poses found.csv -o found.npy")
    assert np.mean(listed_classes("found.csv") == 0) < 0.003


@pytest.mark.long
def test_a_blend_gets_a_warning_and_too_many_classes_get_another():
    run(f"{TWO} --count 400 | accum-aligned -o sums.orb", warning="try --classes or, if the images are views")
    run(f"{IMAGES} --count 300 | accum-aligned --classes 3 | average-aligned -o all.orb", warning="the same")


@pytest.mark.long
def test_classes_are_found_in_fields():
    run(f"{TWO} --model mtd --field 200 --separation 2.5 --count 5 | whiten-obs | accum-aligned --classes 2 --poses found.csv |"
        " average-aligned -o all.orb")
    assert share_right("true.csv", "found.csv") > 0.96 and error_of(2, "all.orb") < 0.01


@pytest.mark.extended
def test_two_molecules_in_tomograms():
    run(f"gen-obs --signal beads3d --mix beads3d --shares 2,1 --radius 7 --model mtd --field 72 --separation 2 --count 4 "
        f"--sigma 0.7 --wedge 60 {TRUTH} -o fields.orb")
    run("accum-aligned --classes 2 --poses found.csv fields.orb | average-aligned -o all.orb")
    assert share_right("true.csv", "found.csv") > 0.95 and error_of(2, "all.orb") < 0.03
    run("accum-aligned fields.orb -o sums.orb", warning="two classes explain")


def assert_shards_merge(source, accumulate):
    fixed = f"{accumulate} --fixed --reference all.orb"
    run(f"{source} | {fixed} --poses whole.csv -o whole.orb")
    for part in (0, 1):
        run(f"{source} --shard {part}/2 | {fixed} --poses part{part}.csv -o part{part}.orb")
        assert listed_classes(f"part{part}.csv").tolist() == listed_classes("whole.csv")[part::2].tolist()
    run("merge-accum part0.orb part1.orb -o merged.orb; average-aligned merged.orb -o next.orb")
    assert inspect("merged.orb")["junk"] == inspect("whole.orb")["junk"] > 0
    assert np.mean(listed_classes("whole.csv") == listed_classes("found.csv")) > 0.95


def test_shards_of_classes_merge():
    source = f"{TWO} --junk 0.1 --count 400"
    run(f"{source} | accum-aligned --classes 2 --poses found.csv | average-aligned -o all.orb")
    assert_shards_merge(source, "accum-aligned")
    assert_same_totals("whole.orb", "merged.orb")
    refuse(f"{source} | accum-aligned --classes 3 --reference all.orb", "the reference has 2 classes", 2)


@pytest.mark.long
@pytest.mark.extended
def test_two_maps_and_junk_from_nothing():
    source = f"{VIEWS} --mix beads3d --chain 1 --shares 2,1 --junk 0.15 --count 900 --radius 10"
    run(f"{source} -o copies.orb; find-start --seed 2 --classes 2 copies.orb -o start.orb")
    run("accum-slices --reference start.orb --poses found.csv copies.orb | average-aligned -o all.orb")
    assert share_right("true.csv", "found.csv") > 0.95
    run("export-frames all.orb -o found.npy; export-frames truth.orb -o truth.npy")
    resolutions = inspect("all.orb")["class_resolutions"]
    for truth, found, stated in zip(np.load("truth.npy"), np.load("found.npy"), resolutions, strict=True):
        assert true_resolution(truth, found, 10, hands=(1, -1)) < 1.15 * stated < 3.5
    assert_shards_merge(source, "accum-slices")


@pytest.mark.extended
def test_one_map_too_few_or_too_many_gets_a_warning():
    run(f"{VIEWS} --mix beads3d --chain 1 --count 900 | find-start -o start.orb", warning="two classes explain")
    run(f"{VIEWS} --radius 6 --count 400 | export-frames -o one.mrcs")
    run("recover-signal --project --radius 6 --classes 3 one.mrcs -o map.mrc", warning="the same")


@pytest.mark.extended
def test_one_molecule_does_not_pass_for_two():
    run("gen-obs --signal beads3d --project --radius 12 --snr 0.5 --count 2000 --max-shift 1 | find-start -o start.orb")


def test_every_map_picks_its_own_copies():
    source = f"{VIEWS} --mix beads3d --chain 1"
    run(f"{source} --count 400 | whiten-obs -o copies.orb")
    run("accum-slices --reference truth.orb copies.orb | average-aligned -o all.orb")
    run(f"{source} --model mtd --field 200 --count 2 | whiten-obs --equalise |"
        " find-copies --reference all.orb --poses found.csv | select-classes --keep 2 -o second.orb")
    assert share_right("true.csv", "found.csv") > 0.9
    assert inspect("second.orb")["observations"] == np.sum(listed_classes("found.csv") == 2)


def test_chosen_classes_go_down_the_pipe_and_into_a_table():
    run(f"{IMAGES} --mix beads2d --mix beads2d --junk 0.2 --count 60 -o all.orb; export-frames all.orb -o all.npy")
    kept = np.isin(listed_classes("true.csv"), (0, 2, 3))
    run("select-classes --keep 0,2-3 --poses true.csv all.orb | export-frames -o some.star")
    assert np.array_equal(mrcfile.read("some.mrcs"), np.load("all.npy")[kept])
    run("select-classes --keep 3 some.star -o third.star; import-obs third.star | export-frames -o by-table.npy")
    run("import-obs some.star | select-classes --keep 3 | export-frames -o by-pipe.npy")
    third = np.load("all.npy")[listed_classes("true.csv") == 3]
    assert np.array_equal(np.load("by-table.npy"), third) and np.array_equal(np.load("by-pipe.npy"), third)

    refuse("select-classes --keep 1 some.star -o none.star", "none of the")
    assert not pathlib.Path("none.star").exists()
    refuse("select-classes --keep 1 all.orb", "brings no class")
    refuse("select-classes --keep 4 truth.orb", "only the classes from 1 to 3")
    run("head -20 true.csv >short.csv")
    refuse("select-classes --keep 1 --poses short.csv all.orb", "lacks item 19")
    for wrong in ("''", "1,", "2-1", "1-2-3", "-1", "one"):
        refuse(f"select-classes --keep={wrong} all.orb", "--keep takes", 2)


def test_a_table_keeps_every_line_but_the_dropped_rows():
    head = "# mine\ndata_optics\nloop_\n_rlnOpticsGroup\n1\ndata_particles\nloop_\n_rlnClassNumber #1\n_myOwn #2\n"
    pathlib.Path("t.star").write_bytes(f"{head}2 'a b'\n1 c\n\n2 d # e".replace("\n", "\r\n").encode())
    assert run("select-classes --keep 2 t.star") == f"{head}2 'a b'\n\n2 d # e\n"


def test_what_cannot_be_done_is_refused():
    run(f"{IMAGES} --count 100 | export-frames -o c_2.npy")
    refuse("recover-signal --radius 8 --classes 2 c_2.npy -o c.npy", "would overwrite", 2)
    refuse("recover-signal --radius 8 --project --classes 17 c_2.npy -o d.npy", "at most 16 classes", 2)
    refuse("gen-obs --signal beads3d --radius 4 --count 1 | accum-aligned --classes 17", "at most 16 classes", 2)
    refuse("import-obs c_2.npy | find-start --radius 128 --classes 2", "room for 1 class", 2)
    refuse(f"{TWO} --shares 1,2,3 --count 1", "--shares takes", 2)
    np.save("noise.npy", np.random.default_rng(0).normal(size=(300, 21, 21)))
    result = attempt("recover-signal --dim 2 --radius 8 --classes 4 noise.npy -o n.npy")
    assert result.returncode == 1 and "sign of a signal" in result.stderr and not list(pathlib.Path().glob("n_*"))


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 2])
def test_junk_in_a_bright_field_does_not_spread_to_all_copies(seed):
    run("gen-obs --signal beads2d --radius 10 --model mtd --field 200 --separation 3 --count 2 --sigma 0.3 | "
        f"whiten-obs | accum-aligned --threads 1 --seed {seed} | average-aligned -o found.orb")
    assert inspect("found.orb")["copies"] > 35


@pytest.mark.long
def test_classes_are_not_refused_for_a_poor_beginning():
    run("gen-obs --signal beads2d --mix beads2d --radius 7 --count 500 --sigma 0.5 | export-frames -o copies.npy")
    copies = np.load("copies.npy")
    copies[:95] = np.random.default_rng(0).normal(0, 0.5, copies[:95].shape)
    np.save("copies.npy", copies)
    run("recover-signal --radius 7 --classes 2 copies.npy --stack found.orb -o class.npy")
    assert inspect("found.orb")["class_copies"] == pytest.approx([202, 202], abs=25)
