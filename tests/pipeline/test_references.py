"""What a lab brings: no size, a map with other pixels, an atomic model, or a table of poses."""
import gzip
import pathlib
import re

import mrcfile
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from microscope import Molecule
from shell import ROOT, attempt, inspect, refuse, run
from viewer import density, likeness_to_atoms, write_map, write_particles

BEADS = Molecule(8, 3).beads
RECOVER = "recover-signal --threads 1 --project"
TURN, SHIFT = Rotation.from_rotvec([0.4, -1.1, 0.7]), np.array([120.0, -35, 60])


def pdb_of(atoms):
    lines = [f"ATOM  {i:5} CA   ALA A{i:4}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00 20.00           C"
             for i, (x, y, z) in enumerate(atoms)]
    far = "ATOM      1 H    ALA A   1     900.000 900.000 900.000  1.00 20.00           H"
    return "\r\n".join(["REMARK 1", "MODEL 1", *lines, far, "ENDMDL", "MODEL 2", far[:-1] + "C", ""])


def mmcif_of(atoms):
    labels = "group_PDB", "type_symbol", "label_atom_id", "Cartn_x", "Cartn_y", "Cartn_z", "pdbx_PDB_model_num"
    return "\n".join(["data_TEST", "_struct.title", ";it's a", "loop_", ";", "loop_",
                      *(f"_atom_site.{label}" for label in labels), *(f"ATOM C \"C1'\" {x} {y} {z} 1" for x, y, z in atoms),
                      "ATOM H H 900 900 900 1", "ATOM C CA 900 900 900 2", "#", "_other.text", ";'", ";", ""])


def test_a_result_lies_on_a_map_with_other_pixels_and_another_centre():
    write_particles("p", BEADS, 24, 200, 0.2)
    write_map("reference.mrc", density(BEADS * 4 / 1.7 + [14, 0, -9], 70, 4 / 1.7), 1.7, SHIFT)
    run(f"{RECOVER} --radius 8 p.mrcs --reference reference.mrc --halves half -o map.mrc")
    atoms = 4 * BEADS + 1.7 * (np.array([14, 0, -9]) + 35) + SHIFT
    assert min(likeness_to_atoms(name, atoms, 4) for name in ("map.mrc", "half1.mrc")) > 0.9


@pytest.mark.extended
@pytest.mark.parametrize("group, name, text_of", [("C3", "model.pdb", pdb_of), ("C1", "model.cif.gz", mmcif_of)])
def test_a_result_lies_on_a_model_that_is_turned_and_moved(group, name, text_of):
    beads = np.vstack([turn.apply(BEADS[:14 // len(turns)]) for turns in [Rotation.create_group(group)] for turn in turns])
    write_particles("p", beads, 24, 300, 0.2)
    atoms = TURN.apply(4 * beads) + SHIFT
    pathlib.Path(name).write_bytes((gzip.compress if name.endswith("gz") else bytes)(text_of(atoms).encode()))
    run(f"{RECOVER} --radius 8 --symmetry {group} p.mrcs --reference {name} --sharpened sharp.mrc --halves half -o map.mrc")
    assert min(likeness_to_atoms(name, atoms, 4) for name in ("map.mrc", "half2.mrc", "sharp.mrc")) > 0.9


@pytest.mark.parametrize("text_of", [pdb_of, mmcif_of])
def test_models_are_read_and_bad_ones_refused(text_of):
    write_particles("p", BEADS, 24, 60, 0.2)
    run("import-obs --radius 8 p.star | whiten-obs -o p.orb")
    pathlib.Path("model").write_text(text_of(4 * BEADS + SHIFT))
    run("accum-slices --local --passes 0 --reference model p.orb -o sums.orb")
    assert inspect("sums.orb")["viewer_centre"] == pytest.approx(SHIFT, abs=0.01)
    pathlib.Path("model").write_text(text_of(np.array([[1, 2, 3], [1, np.nan, 3]])))
    refuse("accum-slices --reference model p.orb -o sums.orb", "y is missing or no coordinate")
    pathlib.Path("model").write_text(text_of([]))
    refuse("accum-slices --reference model p.orb -o sums.orb", "no atoms")


def test_a_long_broken_row_of_atoms_is_refused():
    """The buffer of lines moves as it grows, so the sanitizers watch for a word of the line before."""
    pathlib.Path("model.cif").write_text("data_TEST\nloop_\n_atom_site.Cartn_x\n'" + "x" * 5000 + "\n")
    refuse("gen-obs --signal beads3d --project --radius 6 --count 1 | accum-slices --reference model.cif -o sums.orb",
           "a quote is not closed")


@pytest.mark.extended
def test_a_wrong_reference_is_named_and_lends_nothing():
    write_particles("p", BEADS, 24, 300, 0.2)
    write_map("reference.mrc", density(Molecule(8, 4).beads, 24), 4)
    run(f"{RECOVER} --radius 8 p.mrcs --reference reference.mrc -o map.orb", warning="the data reject the reference")
    np.save("truth.npy", density(BEADS, 23))
    run("sharpen-map --flip map.orb -o mirror.orb")
    errors = [re.match(r"error (\S+)", run(f"compare-signals --shift --scale truth.npy {name}.orb"))[1]
              for name in ("map", "mirror")]
    assert min(map(float, errors)) < 0.03


def test_poses_alone_give_the_map():
    write_particles("p", BEADS, 24, 150, 0.2)
    run(f"{RECOVER} --radius 8 --local --passes 0 p.star -o kept.mrc")
    errors = Rotation.from_rotvec(np.random.default_rng(1).normal(0, 0.15, (150, 3)))
    write_particles("p", BEADS, 24, 150, 0.2, angles=lambda turns: turns * errors)
    run(f"{RECOVER} --radius 8 --local --passes 0 p.star -o rough.mrc; {RECOVER} --radius 8 --local p.star -o improved.mrc")
    kept, rough, improved = (likeness_to_atoms(f"{name}.mrc", 4 * (BEADS + 9), 4) for name in ("kept", "rough", "improved"))
    assert kept > 0.98 and improved > rough


def some_wrong(turns):
    return Rotation.concatenate([turn.inv() if item % 3 == 0 else turn for item, turn in enumerate(turns)])


@pytest.mark.parametrize("angles, options, warning", [
    (lambda turns: TURN * turns, "--reference reference.mrc", "another frame"),
    pytest.param(lambda turns: turns[::-1], "--reference reference.mrc", "probably wrong", marks=pytest.mark.long),
    pytest.param(some_wrong, "", "poses contradict the map", marks=pytest.mark.long),
    (None, "--symmetry C2 --passes 0", "do not have the symmetry C2")])
def test_poses_that_do_not_fit_are_named(angles, options, warning):
    write_particles("p", BEADS, 24, 200, 0.2, angles=angles)
    write_map("reference.mrc", density(BEADS, 19), 4)
    run(f"{RECOVER} --radius 8 --local {options} p.star -o map.mrc", warning)
    assert "reference" not in options or likeness_to_atoms("map.mrc", 4 * (BEADS + 9), 4) > 0.9


@pytest.mark.parametrize("options, cause, status", [
    ("--passes 0 p.star", "needs --local", 2), ("--local --symmetry auto p.star", "name the symmetry", 2),
    ("--local --model mtd p.mrcs", "not micrographs", 2), ("--local p.mrcs", "no copy brings a pose", 1)])
def test_local_needs_poses(options, cause, status):
    write_particles("p", BEADS, 24, 40, 0.2)
    result = attempt(f"{RECOVER} --radius 8 {options} -o map.mrc")
    assert result.returncode == status and cause in result.stderr, result.stderr


@pytest.mark.long
def test_a_binned_run_says_how_to_go_on():
    write_particles("p", 2 * BEADS, 40, 200, 0.2, 2)
    said = attempt(f"{RECOVER} --diameter 60 --bin 2 p.mrcs --poses own.star -o map.mrc").stderr.splitlines()
    assert "goes on unbinned" in said[-2] and "--local" in said[-1]
    run(said[-1])
    fine, coarse = mrcfile.read("map_unbinned.mrc"), mrcfile.read("map.mrc")
    with mrcfile.open("map_unbinned.mrc") as file:
        assert file.voxel_size.x == 2 and file.header.origin.x + 2 * 16 == pytest.approx(4 * 9, abs=1)
    assert np.corrcoef(fine[::2, ::2, ::2].ravel(), coarse[1:-1, 1:-1, 1:-1].ravel())[0, 1] > 0.8


def test_the_size_is_measured_and_one_that_cuts_is_named():
    beads = np.vstack([Molecule(11, 1).beads, [[0, 0, 7], [0, 0, 8.7], [0, 0, 10.4]]])
    write_particles("p", beads, 36, 200, 0.2)
    true = np.linalg.norm(beads, axis=1).max() + 1.5
    run(f"{RECOVER} --local --passes 0 p.star -o map.orb")
    assert true < inspect("map.orb")["radius"] < 1.3 * true
    said = attempt(f"{RECOVER} --local --passes 0 --radius 9 p.star -o map.orb").stderr
    assert 0.95 * true < float(re.search(r"warning: the molecule goes on.*try a radius of (\S+)", said)[1]) < 1.3 * true


@pytest.mark.parametrize("radius, sign", [(8, 1), (20, -1)])
def test_the_size_is_guessed_in_shaded_micrographs(radius, sign):
    rng, molecule = np.random.default_rng(0), Molecule(radius, 2)
    shading = 3 * (np.indices((25 * radius,) * 2) ** 2).sum(0) / (25 * radius) ** 2
    np.save("m.npy", [sign * molecule.field(25 * radius, 2.2, rng)[0] + rng.normal(shading) for _ in range(4)])
    guess = float(re.search(r"radius (\S+)", run("import-obs --guess-radius --dim 2 --model mtd m.npy"))[1])
    assert 0.8 * radius < guess < 1.2 * radius


@pytest.mark.parametrize("model", ["se", "mtd"])
def test_noise_has_no_size(model):
    np.save("noise.npy", np.random.default_rng(0).normal(size=(40, 100, 100)))
    result = attempt(f"recover-signal --dim 2 --model {model} noise.npy -o nothing.mrc")
    assert result.returncode == 1 and "give --radius" in result.stderr


def test_an_average_needs_no_size():
    run("gen-obs --signal beads2d --radius 10 --count 200 --sigma 0.5 --max-shift 2 --truth truth.orb | export-frames -o p.mrcs;"
        "recover-signal p.mrcs -o found.orb; compare-signals --shift --radius 10 truth.orb found.orb --max-error 0.02")


def test_the_framing_of_a_stream_is_read_back():
    run(f"export-frames {ROOT}/tests/fixtures/v3/signal-placed.orb -o map.mrc")
    assert likeness_to_atoms("map.mrc", TURN.apply(4 * BEADS * [1, 1, -1]) + SHIFT, 6.4) > 0.9
    run(f"average-aligned {ROOT}/tests/fixtures/v3/sums-flipped.orb | export-frames -o again.mrc")
    assert likeness_to_atoms("again.mrc", TURN.apply(4 * BEADS * [1, 1, -1]) + SHIFT, 6.4) > 0.9


def test_the_map_that_picks_is_refined_until_it_settles():
    mrcfile.write("m.mrc", np.ones((200, 200), "f4"), voxel_size=4)
    commands = run("recover-signal --explain --project --model mtd --radius 8 --voltage 300 --cs 2.7 --passes 2 m.mrc -o map.mrc")
    first, last = re.findall(r"accum-slices.*", commands)
    assert "--passes" not in first and "--passes 2" in last
