"""STAR tables, the CTF, and poses in RELION's columns."""
import os
import pathlib

import mrcfile
import numpy as np
import pytest

import read_orb
from shell import attempt, compare, inspect, refuse, run

STACKS = np.random.default_rng(0).normal(size=(12, 3, 8, 8)).astype("f4")
OPTICS = """data_optics
loop_
_rlnOpticsGroup #1
_rlnVoltage
_rlnSphericalAberration
_rlnAmplitudeContrast
_rlnImagePixelSize
_rlnCtfDataArePhaseFlipped
1 300 2.7 0.1 1.5 0
7 200 2.0 0.07 1.5 1
"""
PARTICLES = "data_particles\nloop_\n_rlnImageName\n_rlnOpticsGroup\n_rlnDefocusU\n"


@pytest.fixture
def stacks():
    os.makedirs("project/Extract/job 1")
    for number, stack in enumerate(STACKS):
        mrcfile.write(f"project/Extract/job 1/{number}.mrcs", stack)
    os.symlink("job 1", "project/Extract/j")


def frames_of(path):
    with open(path, "rb") as file:
        return [frame for frame in read_orb.read_streams(file) if frame.type == "OBSV"]


def write_table(path, text, **options):
    with open(path, "w", **options) as file:
        file.write(text)


@pytest.mark.parametrize("options", [{}, {"newline": "\r\n", "encoding": "utf-8-sig"}, {"newline": "\r"}])
def test_rows_come_in_their_order_from_any_stack(stacks, options):
    order = np.random.default_rng(1).permutation(36)
    rows = "".join(f'"{i % 3 + 1:06}@Extract/job 1/{i // 3}.mrcs"\t{1 + i % 2 * 6}  {1e4 + i} # why\n' for i in order)
    write_table("project/Extract/p.star", f"# version 30001\n\n{OPTICS}\n{PARTICLES}{rows}", **options)
    run("import-obs project/Extract/p.star -o out.orb; import-obs project/Extract/p.star --shard 1/2 --skip 3 -o part.orb")
    frames = frames_of("out.orb")
    np.testing.assert_array_equal(np.concatenate([frame.array for frame in frames]), STACKS.reshape(36, 8, 8)[order])
    facts = [item for frame in frames for item in frame.description["facts"]]
    assert [(item["defocus_v"], item["kilovolts"], item["state"]) for item in facts] == [
        (1e4 + i, 200, "flipped") if i % 2 else (1e4 + i, 300, "recorded") for i in order]
    assert inspect("out.orb")["pixel_size"] == 1.5 and inspect("out.orb")["format_version"] == 2
    assert [{**frame.description, "stride": 1} for frame in frames_of("part.orb")] == [
        frame.description for frame in frames[7::2]]


def test_an_older_table(stacks):
    labels = "ImageName DefocusU Voltage SphericalAberration AmplitudeContrast Magnification DetectorPixelSize"
    write_table("project/p.star", "data_\nloop_\n" + "".join(f"_rln{label}\n" for label in labels.split()) +
                "2@Extract/j/0.mrcs 9000 300 2.7 0.1 40000 5")
    run("cd project; import-obs <p.star -o ../out.orb")
    assert inspect("out.orb")["pixel_size"] == 1.25 and inspect("out.orb")["ctf"]


@pytest.mark.parametrize("row, cause", [
    ("1@Extract/j/99.mrcs 1 1e4", "line 17: Extract/j/99.mrcs: it is neither"),
    ("4@Extract/j/0.mrcs 1 1e4", "line 17: it asks for item 4"), ("0@Extract/j/0.mrcs 1 1e4", "item 0"),
    ("Extract/j/0.mrcs 1 1e4", "N@FILE"), ("1@Extract/j/0.mrcs 2 1e4", "optics group 2"),
    ("1@Extract/j/0.mrcs 1", "line 17 has 2 values"), ("1@Extract/j/0.mrcs 1 1,5", "not a number"),
    ("'1@Extract/j/0.mrcs 1 1e4", "quote"), (f"{PARTICLES}1@Extract/j/0.mrcs 1 1e4", "second table")])
def test_a_bad_row_is_named(stacks, row, cause):
    write_table("project/p.star", f"{OPTICS}{PARTICLES}1@Extract/j/1.mrcs 1 1e4\n{row}\n")
    refuse("import-obs project/p.star -o out.orb", cause)
    assert not os.path.exists("out.orb")


@pytest.mark.parametrize("scene", ["--count 400 --max-shift 2 --border 6", "--count 6 --model mtd --separation 2 --field 200"])
@pytest.mark.long
def test_the_ctf_is_undone(scene):
    source = f"gen-obs --signal beads2d --radius 8 {scene} --sigma 0.5 --ctf 6 --truth truth.orb"
    assert compare("--shift truth.orb", f"{source} | whiten-obs | accum-aligned | average-aligned")["error"] < 0.02
    run(f"{source} | accum-autocorr >/dev/null", warning="has a CTF")


@pytest.mark.parametrize("state", ["CtfDataArePhaseFlipped", "CtfDataAreCtfPremultiplied"])
@pytest.mark.long
def test_a_table_of_corrected_particles_and_the_table_of_poses(state):
    run("gen-obs --signal beads2d --radius 8 --count 300 --max-shift 2 --border 6 --sigma 0.3 --ctf 6 --truth truth.orb -o a.orb")
    frames = frames_of("a.orb")
    facts = [item for frame in frames for item in frame.description["facts"]]
    u, v, angle = (np.array([item[key] for item in facts])[:, None, None] for key in ("defocus_u", "defocus_v", "angle"))
    kx, ky = np.meshgrid(*[np.fft.fftfreq(35, 6)] * 2)
    defocus, squares = (u + v + (u - v) * np.cos(2 * (np.arctan2(ky, kx) - np.radians(angle)))) / 2, kx ** 2 + ky ** 2
    ctf = np.sin(np.pi * 0.019688 * squares * (defocus - 1.35e7 * 0.019688 ** 2 * squares) + np.arcsin(0.1))
    spectra = np.fft.fft2(np.concatenate([frame.array for frame in frames])) * (np.sign(ctf) if "Flip" in state else ctf)
    mrcfile.write("my stack.mrcs", np.fft.ifft2(spectra).real.astype("f4"))
    rows = "".join(f"'{i + 1}@my stack.mrcs' 1 {u.flat[i]} {v.flat[i]} {angle.flat[i]}\n" for i in range(300))
    optics = OPTICS.replace("CtfDataArePhaseFlipped", state).replace("1.5 0", "6 1")
    write_table("p.star", f"{optics}{PARTICLES}_rlnDefocusV\n_rlnDefocusAngle\n{rows}")
    assert compare("--shift truth.orb", "recover-signal --radius 8 p.star --poses aligned.star",
                   "--ctf_phase_flipped" if "Flip" in state else None)["error"] < 0.03
    run("import-obs p.star -o before.orb; import-obs aligned.star -o after.orb")
    for before, after in zip(frames_of("before.orb"), frames_of("after.orb"), strict=True):
        listed = after.description["facts"][0]
    assert len(listed.pop("angles")) == 3 and len(listed.pop("centre")) == 2 and listed.pop("class") == 1
    given = before.description["facts"][0]
    assert all(listed.pop(key).startswith(given.pop(key)) for key in ("columns", "optics_columns"))
    assert listed == pytest.approx(given)
    assert "_rlnOriginXAngst" in pathlib.Path("aligned.star").read_text()


@pytest.mark.parametrize("name, shape, count", [
    ("empiar_10076_7.star", [320, 320], 7), ("emd_1480.em", [42, 42, 42], 1), ("smallStack.stk", [64, 64], 4)])
def test_real_samples(shared, name, shape, count):
    run(f"import-obs {shared}/data/real/{name} -o out.orb 2>/dev/null")
    assert (inspect("out.orb")["shape"], inspect("out.orb")["observations"]) == (shape, count)


def test_an_item_carries_its_pose_class_half_and_parent():
    mrcfile.write("s.mrcs", np.random.default_rng(0).normal(size=(2, 32, 32)).astype("f4"))
    labels = "ImageName ImagePixelSize MicrographName RandomSubset ClassNumber AngleRot AngleTilt AnglePsi OriginXAngst"
    pathlib.Path("t.star").write_text("data_\nloop_\n" + "".join(f"_rln{label}\n" for label in labels.split()) +
                                      "1@s.mrcs 2 a.mrc 2 7 10 20 30 6\n2@s.mrcs 2 b.mrc 0 none x y z 0\n")
    run("import-obs --bin 2 t.star | whiten-obs -o t.orb")
    with open("t.orb", "rb") as file:
        first, second = (frame.description["facts"][0] for frame in read_orb.read_streams(file) if frame.type == "OBSV")
    assert first.pop("columns").startswith("ImageName\n1@s.mrcs\nImagePixelSize\n2\n") and second.pop("columns")
    assert first == {"name": "1@s.mrcs", "parent": "a.mrc", "half": 2, "class": 7, "pixel_size": 2,
                     "angles": pytest.approx([170, 20, 150]), "centre": [6.5, 8]}
    assert second == {"name": "2@s.mrcs", "parent": "b.mrc", "pixel_size": 2}


def test_stacks_that_rows_come_back_to_are_not_unpacked_again(stacks):
    """Each opening of a stack with no machine stamp gives a warning."""
    run("cd project/Extract/j; dd if=/dev/zero of=0.mrcs bs=1 seek=212 count=2 conv=notrunc status=none; gzip *.mrcs")
    write_table("p.star", "data_\nloop_\n_rlnImageName\n" + "".join(
        f"{i + 1}@project/Extract/j/{stack}.mrcs.gz\n" for i in range(3) for stack in range(12)))
    assert attempt("import-obs p.star -o out.orb").stderr.count("machine stamp") == 2
    np.testing.assert_array_equal([frame.array[0] for frame in frames_of("out.orb")], STACKS.swapaxes(0, 1).reshape(36, 8, 8))


def test_a_name_may_give_a_format_and_count_through_joined_arrays(stacks):
    run("cat project/Extract/j/[012].mrcs >all.mrc; cp project/Extract/j/5.mrcs odd:mrc")
    write_table("p.star", "data_\nloop_\n_rlnImageName\n8@all.mrc:mrcs\n2@all.mrc:mrcs\n4@all.mrc\n1@odd:mrc\n")
    run("import-obs p.star -o out.orb")
    np.testing.assert_array_equal([frame.array[0] for frame in frames_of("out.orb")], STACKS.reshape(36, 8, 8)[[7, 1, 3, 15]])
