"""What a table that we write keeps of the one that was given, and whose word counts."""
import os
import pathlib

import mrcfile
import numpy as np
import pytest
from PIL import Image

from shell import inspect, refuse, run
from tables import block, items, load, numbered, save

OPTICS = dict(Voltage=200, SphericalAberration=1.4, AmplitudeContrast=0.07)
ALIGN = "accum-aligned --quiet --threads 1 --radius 5 -o sums.orb --poses"


def stack(path, count=4, seed=0):
    images = np.random.default_rng(seed).normal(size=(count, 16, 16)).astype("f4")
    mrcfile.write(path, images)
    return images


def test_every_row_and_column_is_kept_in_order():
    stack("s.mrcs")
    groups = dict(OpticsGroupName=["day_2", "day_1"], OpticsGroup=[7, 3], MtfFileName=["b.star", "'a b.star'"], **OPTICS,
                  ImagePixelSize=4, ImageSize=16)
    rows = dict(_labHole=["a", "'b c'", "d", "e", "'_f'"], ImageName=[f"{i}@s.mrcs" for i in (2, 1, 1, 4, 3)],
                AutopickFigureOfMerit=[5, 4, 3, 2, 1], OpticsGroup=[7, 3, 3, 7, 3], DefocusU="10000.000000")
    save("in.star", block("optics", **groups), block("particles", **rows))
    run(f"import-obs in.star | {ALIGN} out.star", warning="left out 1 of 5")
    given, written = load("in.star"), load("out.star")
    assert list(written["particles"].items())[:5] == list(given["particles"].items())
    assert all(written["optics"][label] == column[::-1] for label, column in given["optics"].items())
    assert written["particles"]["ClassNumber"][2] == "0" and "_orbitpipeProbability" in written["particles"]


def test_tables_with_other_columns_and_clashing_groups_are_joined():
    for name, voltage in ("a", 200), ("b", 300):
        stack(f"{name}.mrcs", 2, voltage)
        save(f"{name}.star", block("optics", OpticsGroupName="x", OpticsGroup=1, **{**OPTICS, "Voltage": voltage},
                                   ImagePixelSize=4),
             block("particles", ImageName=numbered(f"{name}.mrcs", 2), OpticsGroup=1, **{f"_{name}": 5}))
    run("import-obs a.star b.star | export-frames -o out.star")
    written = load("out.star")
    assert [written["particles"][label] for label in ("_a", "_b", "OpticsGroup")] == [list("5500"), list("0055"), list("1122")]
    assert written["optics"]["Voltage"] == ["200", "300"] and len(set(written["optics"]["OpticsGroupName"])) == 2


@pytest.mark.parametrize("name", ["J\udcf6rg", "_raw", "a\\xf6", "data_ 1"])
@pytest.mark.parametrize("by_table", [False, True])
def test_a_table_names_its_pixels_from_any_folder_in_any_encoding(name, by_table):
    for folder in f"project/{name}", "elsewhere/deep":
        os.makedirs(folder)
    images = stack(f"project/{name}/s.mrcs")
    save(f"project/{name}/t.star", block("", ImageName=numbered("s.mrcs", 4)))
    run(f"cd project; import-obs */{'t.star' if by_table else 's.mrcs'} | {ALIGN} ../elsewhere/out.star")
    assert os.fsencode(f"@{name}/s.mrcs") in pathlib.Path("elsewhere/out.star").read_bytes()
    os.chdir("elsewhere/deep")
    np.testing.assert_array_equal([image for image, _ in items("../out.star")], images)


def test_a_pick_is_a_whole_pixel_and_an_origin():
    run("gen-obs --signal beads2d --radius 5 --model mtd --field 64 --count 1 --sigma 0.2 | export-frames -o m.mrc")
    run(f"import-obs --model mtd --pixel-size 3 m.mrc | {ALIGN} out.star --csv out.csv")
    rows, listed = load("out.star")["particles"], np.loadtxt("out.csv", delimiter=",", skiprows=1)
    places = np.array(rows["CoordinateX"], int) - np.array(rows["OriginXAngst"], float) / 3
    np.testing.assert_allclose(places, listed[:, 1], atol=0.01)


def test_what_relion_would_misread_is_named():
    Image.fromarray(stack("s.mrcs")[0]).save("a.tif")
    run(f"import-obs a.tif | {ALIGN} out.star", warning="reverses the rows")
    save("t.star", block("", ImageName="1@s.mrcs", **OPTICS, ImagePixelSize=4, DefocusU=1e4, CtfDataArePhaseFlipped=1))
    run("import-obs t.star | export-frames -o out.star", warning="--ctf_phase_flipped")


@pytest.mark.parametrize("first, warning", [(60, None), (57, "57 rows in one half and 3")])
def test_lopsided_halves_are_divided_anew(first, warning):
    stack("s.mrcs", 60)
    save("t.star", block("", ImageName=numbered("s.mrcs", 60), RandomSubset=[1 + (i >= first) for i in range(60)]))
    assert not any("half" in facts for _, facts in items("t.star", warning))


def test_a_table_for_each_half_keeps_them():
    for half in 1, 2:
        stack(f"{half}.mrcs", 40, half)
        save(f"{half}.star", block("", ImageName=numbered(f"{half}.mrcs", 40), RandomSubset=half))
    assert [facts["half"] for _, facts in items("1.star 2.star")] == [1] * 40 + [2] * 40


def blobs(shape, pixel, centre):
    y, x = (np.indices(shape).T - centre).T * pixel
    return (np.exp(-((x - 6) ** 2 + y ** 2) / 72) - np.exp(-(x ** 2 + (y + 9) ** 2) / 50)).astype("f4")


@pytest.mark.parametrize("pixel, side", [(1.3, 50), (2.5, 32), (2.01, 32)])
def test_other_pixel_sizes_are_rescaled_to_the_first(pixel, side):
    mrcfile.write("a.mrcs", blobs((32, 32), 2, 16)[None])
    mrcfile.write("b.mrcs", blobs((side, side), pixel, side // 2)[None])
    save("t.star", block("optics", OpticsGroup=[1, 2], **OPTICS, ImagePixelSize=[2, pixel], ImageSize=[32, side]),
         block("particles", ImageName=["1@a.mrcs", "1@b.mrcs"], OpticsGroup=[1, 2], DefocusU=1e4, OriginXAngst=3))
    (first, _), (second, facts) = items("t.star")
    np.testing.assert_allclose(second, first, atol=2e-3)
    assert facts["centre"] == pytest.approx([14.5, 16])
    run("import-obs t.star | export-frames -o out.star")
    written = load("out.star")
    assert np.array(written["optics"]["ImagePixelSize"], float) == pytest.approx(2)
    assert np.array(written["particles"]["OriginXAngst"], float) == pytest.approx(3)


def test_picks_of_rescaled_micrographs_keep_their_own_coordinates():
    for name, pixel, centre in ("a", 2, 30), ("b", 1.5, 40):
        mrcfile.write(f"{name}.mrc", blobs((2 * centre,) * 2, pixel, centre))
    save("t.star", block("", MicrographName=["a.mrc", "b.mrc"], MicrographPixelSize=[2, 1.5], CoordinateX=[30, 40],
                         CoordinateY=[30, 40]))
    (first, _), (second, _) = items("--box 24 t.star")
    np.testing.assert_allclose(second, first, atol=2e-3)
    run("import-obs --box 24 t.star | export-frames -o out.star")
    assert load("out.star")["particles"]["CoordinateX"] == ["30", "40"]


def test_an_option_that_contradicts_a_table_is_named():
    stack("s.mrcs")
    save("t.star", block("", ImageName=numbered("s.mrcs", 4), **OPTICS, ImagePixelSize=4, DefocusU=1e4))
    run("import-obs --pixel-size 4.001 t.star -o out.orb")
    run("import-obs --pixel-size 3 t.star -o out.orb", warning="--pixel-size 3 is used, but t.star gives 4")
    run("recover-signal --radius 5 --voltage 300 --cs 1.4 t.star --explain", warning="--voltage 300 is not used")


def test_many_optics_groups_and_their_limit():
    stack("s.mrcs", 1)
    for count, name in (12000, "many"), (100001, "more"):
        save(f"{name}.star", block("optics", OpticsGroup=range(count, 0, -1), ImagePixelSize=4),
             block("particles", ImageName="1@s.mrcs", OpticsGroup=range(1, 12001)))
    run("import-obs many.star | export-frames -o out.star")
    assert load("out.star")["optics"]["OpticsGroup"] == load("many.star")["particles"]["OpticsGroup"]
    refuse("import-obs more.star", "more than 100000 optics groups")


ROWS = [["item", "x", "y", "angle", "probability", "class"],
        *([str(i), "8.25", "7.50", "-12.00", "0.9", c] for i, c in enumerate("1201"))]


def joined(separator, end="\n", cell="{}"):
    return "".join(separator.join(map(cell.format, row)) + end for row in ROWS)


@pytest.mark.parametrize("text, encoding", [
    (joined(",", "\r\n"), "utf-8-sig"), (joined(",", "\r").rstrip(), "ascii"), (joined("\t"), "utf-16"), (joined("  "), "ascii"),
    ("sep=;\n" + joined(";", ";\n").replace(".", ",") + ";;;\n\n", "ascii"), (joined(", ", cell='"{}"'), "ascii"),
    ("My poses,,\n\n" + joined(",").replace("-", "\u2212").title(), "utf-8"), ("# " + joined(","), "ascii"),
    ("".join(f"{i or ''},{','.join(row[::-1])}\n" for i, row in enumerate(ROWS)), "ascii")])
def test_a_list_of_poses_as_people_save_it(text, encoding):
    images = stack("s.mrcs")
    pathlib.Path("p.csv").write_bytes(text.encode(encoding))
    run("import-obs s.mrcs | select-classes --keep 1 --poses p.csv | export-frames -o kept.npy")
    np.testing.assert_array_equal(np.load("kept.npy"), images[[0, 3]])


@pytest.mark.parametrize("count, text, cause", [
    (3, joined(","), "past the last"), (5, joined(","), "lacks item 4"), (4, joined(",").replace("8.25", "80"), "far outside"),
    (4, joined(",").replace(".", ","), "line 2")])
def test_a_list_of_other_items_is_refused(count, text, cause):
    stack("s.mrcs", count)
    pathlib.Path("p.csv").write_text(text)
    refuse("import-obs s.mrcs | select-classes --keep 1 --poses p.csv -o out.orb", cause)


def test_a_shard_takes_the_list_of_all_items():
    stack("s.mrcs")
    pathlib.Path("p.csv").write_text(joined(","))
    run("import-obs --shard 0/2 s.mrcs | select-classes --keep 1 --poses p.csv -o out.orb")
    assert inspect("out.orb")["observations"] == 1
