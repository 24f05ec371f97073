"""Tables in odd forms or at odds with their data, and the names and optics in the tables that we write."""
import mrcfile
import numpy as np
import pytest

from shell import inspect, refuse, run
from tables import block, items, load, numbered, save

OPTICS = dict(OpticsGroup=1, Voltage=200, SphericalAberration=1.4, AmplitudeContrast=0.07, ImagePixelSize=4, ImageSize=16)
ROWS = dict(ImageName=numbered("s.mrcs", 3), OpticsGroup=1, DefocusU=[1e4, 2e4, 2.5e4])
ALIGN = "accum-aligned --threads 1 --radius 5 -o sums.orb --poses poses.star"


@pytest.fixture(autouse=True)
def stack(in_empty_folder):
    mrcfile.write("s.mrcs", np.random.default_rng(0).normal(size=(3, 16, 16)).astype("f4"), voxel_size=4)


def as_pairs(name, columns):
    return f"data_{name}\n" + "".join(f"_rln{label} {value}\n" for label, value in columns.items())


@pytest.mark.parametrize("text", [
    block("particles", **ROWS) + block("optics", **OPTICS),
    as_pairs("optics", OPTICS) + block("particles", **ROWS),
    as_pairs("general", {"NrParticles": 3}) + block("particles", **ROWS) + as_pairs("optics", OPTICS).rstrip(),
    (block("optics", **OPTICS) + block("particles", **ROWS)).replace("loop_\n", "")])
@pytest.mark.parametrize("arguments", ["t.star", "<(gzip <t.star)"])
def test_blocks_come_in_any_order_and_form(text, arguments):
    save("t.star", text)
    assert [(facts["defocus_u"], facts["kilovolts"]) for _, facts in items(arguments)] == [(u, 200) for u in ROWS["DefocusU"]]


def test_one_particle_needs_no_loop():
    save("t.star", as_pairs("particles", {"ImageName": "2@s.mrcs", "DefocusU": 9000}), block("optics", **OPTICS))
    (pixels, facts), = items("t.star")
    assert facts["defocus_u"] == 9000 and np.array_equal(pixels, mrcfile.read("s.mrcs")[1])


@pytest.mark.parametrize("optics, rows, warning, pixel_size, defocus", [
    ({"ImagePixelSize": 1, "ImageSize": 64}, {}, "it was rescaled", 4, 1e4),
    ({"ImageSize": 20}, {}, "a box of 20 pixels", 4, 1e4),
    ({"ImagePixelSize": 2}, {}, "a pixel size of 2", 2, 1e4),
    ({"ImagePixelSize": 4.08}, {}, None, 4.08, 1e4),
    ({}, {"DefocusU": [1, 2, 2.5]}, "micrometres", 4, 1e4),
    ({}, {"DefocusU": [1000, 2000, 2500]}, "check the unit", 4, 1000),
    ({}, {"DefocusU": [10, 2000, 2500], "PhaseShift": 90}, None, 4, 10),
    ({}, {"DefocusU": -1e4}, "overfocus", 4, -1e4),
    ({}, {"DefocusU": 0}, "every defocus is 0", 4, 0),
    ({"SphericalAberration": 270}, {}, "millimetres", 4, 1e4),
    ({"Voltage": 3}, {}, "kilovolts", 4, 1e4),
    ({}, {"HelicalTubeID": 1}, "filaments", 4, 1e4),
    ({"CtfDataAreCtfCorrected": 1}, {}, "is not used", 4, 0)])
def test_numbers_that_disagree_with_the_data_or_with_physics(optics, rows, warning, pixel_size, defocus):
    save("t.star", block("optics", **OPTICS | optics), block("particles", **ROWS | rows))
    assert items("t.star", warning)[0][1]["defocus_u"] == defocus
    assert inspect("items.orb")["pixel_size"] == pixel_size
    assert inspect("items.orb").get("ctf", False) == ("CtfDataAreCtfCorrected" not in optics)


def test_tilted_images_are_not_taken_for_volumes():
    save("t.star", as_pairs("general", {"TomoSubTomosAre2DStacks": 1}), block("particles", ImageName="s.mrcs"))
    refuse("import-obs t.star -o out.orb", "stack of tilted images")


@pytest.mark.parametrize("files, dim, last, warning", [
    ("one0.mrc one1.mrc", 2, "one1.mrc", None), ("many.mrc", 2, "000003@many.mrc:mrcs", None),
    ("joined.mrcs", 2, "000006@joined.mrcs", "joined"), ("volumes.mrc", 3, "000002@volumes.mrc", "stack of volumes")])
def test_our_table_names_the_same_items(files, dim, last, warning):
    rng = np.random.default_rng(1)
    for name, shape in {"one0": (16, 16), "one1": (16, 16), "many": (3, 16, 16), "volumes": (2, 12, 12, 12)}.items():
        mrcfile.write(f"{name}.mrc", rng.normal(size=shape).astype("f4"))
    run(f"cat s.mrcs many.mrc >joined.mrcs; import-obs --dim {dim} {files} | {ALIGN}", warning)
    assert load("poses.star")["particles"]["ImageName"][-1] == last
    np.testing.assert_array_equal(*([pixels for pixels, _ in items(given)] for given in (f"--dim {dim} {files}", "poses.star")))


@pytest.mark.parametrize("here, table, name, files, read", [
    ("a", "b/p.star", "s.mrcs", "a b", "b"), ("a", "p.star", "s.mrcs", "a .", "."),
    ("a", "b/Select/1/p.star", "Extract/s.mrcs", "a b", "b"), (".", "b/p.star", "s.mrcs", ". b", "."),
    ("a", "work/p.star", "s.mrcs", "a .", "a")])
def test_a_name_that_fits_two_files_gets_a_warning(here, table, name, files, read):
    for level, folder in enumerate(files.split()):
        run(f"mkdir -p $(dirname {folder}/{name})")
        mrcfile.write(f"{folder}/{name}", np.float32(np.eye(8)[None] + level), overwrite=True)
    run(f"mkdir -p $(dirname {table})")
    save(table, block("particles", ImageName=[f"1@{name}"]))
    command = f'(top=$PWD; cd {here}; import-obs "$top/{table}") | export-frames -o read.npy'
    run(command, warning="fits two different files")
    assert np.load("read.npy").min() == files.split().index(read)
    run(f"cp {files.split()[0]}/{name} {files.split()[1]}/{name}; {command}")


def test_a_table_cannot_name_a_pipe():
    run(f"import-obs <s.mrcs | {ALIGN}", warning="items of a pipe")
    run("gen-obs --signal beads2d --radius 5 --count 40 --sigma 0.3 | export-frames --format mrc |"
        "recover-signal --dim 2 --radius 5 - --work w --poses p.star -o a.npy")
    assert len(items("p.star")) == 40


@pytest.mark.parametrize("options", ["", "--bin 2"])
def test_our_table_keeps_every_group_and_place(options):
    mrcfile.write("b.mrcs", np.random.default_rng(1).normal(size=(6, 20, 20)).astype("f4"))
    groups = OPTICS | dict(OpticsGroup=[1, 2, 3], ImageSize=[16, 20, 20], ImagePixelSize=[4, 4.02, 4.02])
    rows = dict(ImageName=numbered("s.mrcs", 3) + numbered("b.mrcs", 6), OpticsGroup=np.repeat([1, 2, 3], 3),
                MicrographName="m.mrc", CoordinateX=np.arange(9) * 100.5, CoordinateY=7)
    save("t.star", block("optics", **groups), block("particles", **rows))
    run(f"import-obs {options} t.star | {ALIGN}")
    written = load("poses.star")
    for name, given in ("optics", groups), ("particles", {key: rows[key] for key in ("OpticsGroup", "CoordinateX")}):
        for label, values in given.items():
            assert np.all(np.array(written[name][label], float) == values), label
