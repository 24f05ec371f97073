"""Copies cut at a table's picks, and stacks with their tables."""
import os
import pathlib

import mrcfile
import numpy as np
import pytest

import read_orb
from shell import refuse, run

OPTICS = {"MicrographPixelSize": 2, "Voltage": 300, "SphericalAberration": 2.7, "AmplitudeContrast": 0.1}
NAMES = ["raw/m1.mrc", "raw/m1_b.mrc"]
PICKS = [(0, 20, 30), (0, 57.4, 2), (1, 33, 18)]


def table(path, rows):
    lines = ["data_", "loop_", *(f"_rln{label}" for label in rows[0]), *(" ".join(map(str, row.values())) for row in rows)]
    pathlib.Path(path).write_text("\n".join(lines) + "\n")


def load(path):
    with open(path, "rb") as file:
        head, *frames, _ = read_orb.read_streams(file)
    return (head.description, np.concatenate([frame.array for frame in frames]),
            [facts for frame in frames for facts in frame.description.get("facts", [])])


@pytest.fixture
def micrographs():
    os.mkdir("raw")
    images = np.random.default_rng(0).normal(size=(2, 50, 60)).astype(np.float32)
    rows = [{"MicrographName": name, **OPTICS, "DefocusU": 1e4 * (index + 1)} for index, name in enumerate(NAMES)]
    table("ctf.star", rows)
    table("full.star", [{**rows[index], "CoordinateX": x, "CoordinateY": y} for index, x, y in PICKS])
    table("named.star", [{"MicrographName": NAMES[index][4:], "CoordinateX": x, "CoordinateY": y} for index, x, y in PICKS])
    for index, name in enumerate(NAMES):
        mrcfile.write(name, images[index])
        table(f"{name[4:-4]}_autopick.star", [{"CoordinateX": x, "CoordinateY": y} for item, x, y in PICKS if item == index])
    table("job.star", [{"MicrographName": name, "MicrographCoordinates": f"{name[4:-4]}_autopick.star"} for name in NAMES])
    pathlib.Path("empty_autopick.star").write_text("data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n")
    return images


@pytest.mark.parametrize("tables", [
    "full.star", "--micrographs ctf.star named.star", "--micrographs ctf.star job.star",
    "--micrographs ctf.star m1_autopick.star empty_autopick.star m1_b_autopick.star"])
def test_each_form_of_picks_gives_the_pixels_and_the_ctf(micrographs, tables):
    run(f"import-obs --diameter 16 {tables} -o cut.orb")
    head, cuts, facts = load("cut.orb")
    assert (head["radius"], head["pixel_size"], head["model"]) == (4, 2, "se")
    for (index, x, y), cut, known in zip(PICKS, cuts, facts, strict=True):
        np.testing.assert_array_equal(cut, np.pad(micrographs[index], 8, "symmetric")[y:y + 16, round(x):round(x) + 16])
        assert (known["parent"], known["parent_item"], known["defocus_u"]) == (NAMES[index], index, 1e4 * (index + 1))
        assert known["corner"] == [round(x) - 8, y - 8] and known["half"] in (1, 2)


def test_whole_copies_shards_and_binning(micrographs):
    run("import-obs --box 16 full.star -o all.orb; import-obs --box 16 --radius 4 --whole full.star -o whole.orb")
    run("import-obs --box 16 --shard 1/2 full.star -o part.orb; import-obs --radius 3 --box 8 --bin 2 full.star -o binned.orb")
    cuts = load("all.orb")[1]
    assert np.array_equal(load("whole.orb")[1], cuts[::2]) and np.array_equal(load("part.orb")[1], cuts[1::2])
    np.save("cuts.npy", cuts)
    run("import-obs --dim 2 --bin 2 cuts.npy -o later.orb")
    np.testing.assert_allclose(load("binned.orb")[1], load("later.orb")[1], atol=1e-6)
    assert load("binned.orb")[2][0]["corner"] == [6, 11]


def test_picks_of_a_tomogram():
    volume = np.random.default_rng(0).normal(size=(20, 24, 28)).astype(np.float32)
    mrcfile.write("t.mrc", volume)
    table("picks.star", [{"MicrographName": "t.mrc", "CoordinateX": 14, "CoordinateY": 9, "CoordinateZ": 6}])
    run("import-obs --box 8 picks.star -o cut.orb")
    np.testing.assert_array_equal(load("cut.orb")[1][0], volume[2:10, 5:13, 10:18])


def test_a_stack_with_its_table_comes_back_the_same(micrographs):
    rows = [{"MicrographName": NAMES[0], **OPTICS, "DefocusU": 9e3, "DefocusV": 8e3, "DefocusAngle": 10 * k,
             "RandomSubset": 2 - k, "CoordinateX": 20.25 + k, "CoordinateY": 30,
             "AngleRot": 10, "AngleTilt": 50 + k, "AnglePsi": -30} for k in (0, 1)]
    table("picks.star", rows)
    run("mkdir out; import-obs --box 12 --bin 2 picks.star | tee cut.orb | export-frames -o 'out/my copies.star'")
    run("import-obs out/*.star -o again.orb")
    (head, cuts, facts), (head_again, cuts_again, facts_again) = load("cut.orb"), load("again.orb")
    assert head["pixel_size"] == head_again["pixel_size"] == 4 and mrcfile.validate("out/my copies.mrcs")
    np.testing.assert_array_equal(cuts, cuts_again)
    for first, second in zip(facts, facts_again, strict=True):
        for key in ("defocus_u", "defocus_v", "angle", "half", "angles", "centre"):
            np.testing.assert_allclose(first[key], second[key], atol=1e-3)
        assert second["parent"] == NAMES[0]


@pytest.mark.parametrize("command, cause, status", [
    ("import-obs full.star", "--radius, --diameter or --box", 2), ("import-obs --box 16 --model mtd full.star", "--model mtd", 2),
    ("import-obs --box 16 m1_autopick.star", "--micrographs", 1), ("import-obs --box 16 far.star", "outside", 1),
    ("import-obs --box 16 --micrographs full.star named.star", "not micrographs", 1),
    ("cp m1_autopick.star m2.star; true | import-obs --box 16 --micrographs ctf.star m2.star", "no micrograph", 1),
    ("import-obs --diameter 20 raw/m1.mrc", "--pixel-size", 2),
    ("import-obs ctf.star | export-frames -o fields.star", "only 2-D particles", 1),
    ("import-obs --box 16 full.star -o s.mrcs; true | export-frames s.mrcs -o s.star", "overwrite", 2)])
def test_what_cannot_be_cut_or_listed_is_refused(micrographs, command, cause, status):
    table("far.star", [{"MicrographName": NAMES[0], "CoordinateX": 120, "CoordinateY": 5}])
    refuse(command, cause, status)


def test_items_in_different_units_are_equalised():
    images = np.random.default_rng(0).normal(size=(5, 40, 40)) * np.reshape([1, 1, 1, 200, 0], (5, 1, 1))
    np.save("m.npy", images)
    run("import-obs --dim 2 --model mtd m.npy | whiten-obs --equalise -o even.orb", warning="left out 1 of 5")
    head, even, _ = load("even.orb")
    np.testing.assert_allclose(even.std(axis=(1, 2)), [head["sigma"]] * 4 + [0], rtol=1e-3)
    assert np.corrcoef(even[3].ravel(), images[3].ravel())[0, 1] > 0.99
