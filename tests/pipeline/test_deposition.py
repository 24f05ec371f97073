"""The hand, the curves, the local resolution and the pictures of a finished map."""
import os
import re
import xml.etree.ElementTree as xml

import mrcfile
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation

from correlation import shell_correlation
from microscope import Molecule
from shell import ROOT, attempt, inspect, refuse, run
from tables import load
from viewer import density, geometry, helices, write_map, write_particles

FIXTURES = ROOT / "tests/fixtures"


def write_halves(values, sigma, pixel, origin=(0, 0, 0)):
    rng = np.random.default_rng(0)
    for name in "h1.mrc", "h2.mrc":
        write_map(name, values + sigma * rng.normal(size=values.shape), pixel, origin)


def test_helices_tell_the_hand():
    truth = density(helices(0, 24, 36) / 1.6, 51, 0.7)
    write_halves(truth, 0.15, 1.6)
    assert "the hand is right" in attempt("sharpen-map h1.mrc h2.mrc -o right.mrc").stderr
    write_halves(truth[::-1], 0.15, 1.6)
    run("sharpen-map h1.mrc h2.mrc -o kept.mrc", warning="the hand is wrong")
    run("sharpen-map --hand auto h1.mrc h2.mrc --write-mask mask.mrc -o auto.mrc")
    right, kept, auto, mask = (mrcfile.read(f"{name}.mrc") for name in ("right", "kept", "auto", "mask"))
    assert np.corrcoef(right.ravel(), auto.ravel())[0, 1] > 0.9 and (auto == kept[::-1]).all() and not auto[mask == 0].any()


@pytest.mark.parametrize("group", ["C1", "O"])
def test_copies_of_one_twisted_piece_do_not_decide_the_hand(group):
    piece = np.cumsum(np.random.default_rng(1).normal(size=(40, 3)), axis=0) / 2
    points = np.vstack([turn.apply(piece - piece.mean(0) + [9, 4, 6]) for turn in Rotation.create_group(group)])
    write_halves(density(points, 41, 0.7), 0.05, 1.6)
    said = attempt("sharpen-map --hand auto h1.mrc h2.mrc -o map.mrc").stderr
    assert 0 < float(re.search(r"undecided.*\((\S+) standard", said)[1]) < 3 and "flipped" not in said


@pytest.mark.extended
def test_a_run_from_mirrored_poses_ends_in_the_right_hand():
    atoms = helices(0, 24, 36) / 1.8
    write_particles("p", atoms * [1, 1, -1], 48, 400, 0.5, 1.8, 0.7)
    command = "recover-signal --project --radius 22 --local --passes 0"
    assert "the map is flipped, and the hand is right" in attempt(f"{command} p.star --poses own.star -o map.mrc").stderr
    assert np.corrcoef(mrcfile.read("map.mrc").ravel(), density(atoms, 47, 0.7).ravel())[0, 1] > 0.9
    assert ": the hand is right" in attempt(f"{command} own.star -o again.mrc").stderr
    run(f"{command} --hand keep p.star -o kept.mrc", warning="the hand is wrong")


@pytest.mark.parametrize("group, axes", [("C1", 0), pytest.param("T", (0, 1, 2), marks=pytest.mark.extended)])
def test_all_files_share_one_box_and_one_hand(group, axes):
    run(f"gen-obs --signal beads3d --symmetry {group} --project --radius 7 --count 200 --snr 20 | export-frames -o p.mrcs")
    command = f"recover-signal --threads 1 --project --radius 7 --pixel-size 3 --symmetry {group} --box 24"
    run(f"{command} p.mrcs --work work -o kept.mrc; {command} p.mrcs --work work --hand flip --poses p.star --halves half "
        "--sharpened sharp.mrc --write-mask mask.mrc --local-resolution local.mrc --fsc fsc.csv --report page.svg -o map.mrc;"
        f"{command} --local --passes 0 p.star -o again.mrc")
    names = "map", "half1", "half2", "sharp", "mask", "local", "again"
    assert {geometry(f"{name}.mrc") for name in names} == {((24,) * 3, (0, 0, 0), 3)}
    mirrored = np.roll(np.flip(mrcfile.read("kept.mrc"), axes), 1, axes)
    np.testing.assert_array_equal(mrcfile.read("map.mrc"), mirrored)
    for name in "half1", "half2", "sharp", "again":
        own = ndimage.gaussian_filter(mrcfile.read(f"{name}.mrc"), 0.6)[mirrored != 0]
        right, wrong = (np.corrcoef(own, other[mirrored != 0])[0, 1] for other in (mirrored, mrcfile.read("kept.mrc")))
        assert right > max(0.9, wrong)
    assert mrcfile.read("half1.mrc").all() and mrcfile.read("local.mrc").min() >= 6
    assert "The colour is the local resolution" in open("page.svg").read()


@pytest.mark.parametrize("side", [31, 32])
def test_a_sharpened_map_lies_on_its_halves(side):
    write_halves(density(Molecule(12, 0).beads, side), 0.02, 2, (50, -8, 3))
    run("sharpen-map h1.mrc h2.mrc --write-mask mask.mrc --local-resolution local.mrc -o map.mrc")
    assert {geometry(f"{name}.mrc") for name in ("map", "mask", "local")} == {geometry("h1.mrc")}
    assert np.corrcoef(mrcfile.read("map.mrc").ravel(), mrcfile.read("h1.mrc").ravel())[0, 1] > 0.7


def test_another_box_keeps_the_place():
    run(f"cp {FIXTURES}/v3/signal-map.orb s.orb; export-frames s.orb -o own.mrc; export-frames s.orb --box 30 -o wide.mrc")
    (side, *_), _, pixel = geometry("own.mrc")
    start = 15 - side // 2
    assert geometry("wide.mrc")[1] == pytest.approx((-start * pixel,) * 3)
    np.testing.assert_array_equal(mrcfile.read("wide.mrc")[(slice(start, start + side),) * 3], mrcfile.read("own.mrc"))
    run(f"export-frames {FIXTURES}/v3/signal-placed.orb --box 6 -o small.mrc", warning="may cut")


def test_the_curves_are_the_same_in_each_format():
    write_halves(density(Molecule(12, 0).beads, 31, 1.3), 0.05, 2)
    said = [attempt(f"sharpen-map h1.mrc h2.mrc --fsc c.{kind} --write-mask mask.mrc -o map.mrc").stderr
            for kind in ("xml", "star", "csv")]
    table, star = np.genfromtxt("c.csv", delimiter=",", names=True), load("c.star")["fsc"]
    points = np.array([[float(point.find(axis).text) for axis in "xy"] for point in xml.parse("c.xml").iter("coordinate")])
    np.testing.assert_array_equal(points, np.c_[table["frequency"], table["masked"]])
    np.testing.assert_array_equal(points, np.float64([star["Resolution"], star["FourierShellCorrelationCorrected"]]).T)
    end = np.argmax(table["masked"] < 0.143)
    assert points[end - 1, 0] < 1 / float(re.search(r"\((\S+) angstroms\) within", said[0])[1]) < points[end, 0]
    plain = shell_correlation(*(mrcfile.read(name) * mrcfile.read("mask.mrc") for name in ("h1.mrc", "h2.mrc")))
    assert abs(np.interp(points[:end, 0], np.arange(16) / 62, plain) - points[:end, 1]).max() < 0.15


def test_the_local_resolution_tells_a_blurred_half_from_a_sharp_one():
    rng, side, pixel = np.random.default_rng(1), 80, 1.5
    z, y, x = np.indices((side,) * 3) - side // 2
    inside = x * x + 4 * (y * y + z * z) < 37 ** 2
    frequency = np.linalg.norm(np.meshgrid(*[np.fft.fftfreq(side, pixel)] * 3), axis=0)
    spectrum = np.fft.fftn(inside * (1 + rng.normal(size=x.shape)))
    # Signal and noise are white, so the halves correlate 0.143 where the blur leaves a sixth of the noise's power.
    sharp, blurred = (np.fft.ifftn(spectrum * (0.1 / np.sqrt(6)) ** (frequency * period) ** 2).real for period in (4, 8))
    write_halves(np.where(x > 0, sharp, blurred), 0.1, pixel)
    run("sharpen-map --b-factor -150 h1.mrc h2.mrc --local-resolution local.mrc -o whole.mrc;"
        "sharpen-map --b-factor -150 h1.mrc h2.mrc --filter-locally -o each.mrc")
    parts = [ndimage.binary_erosion(inside, iterations=3) & (sign * x > 14) for sign in (1, -1)]
    assert [np.median(mrcfile.read("local.mrc")[part]) for part in parts] == pytest.approx([4, 8], rel=0.15)
    whole, each = (np.fft.ifftn(np.fft.fftn(mrcfile.read(name)) * (frequency > 1 / 6)).real
                   for name in ("whole.mrc", "each.mrc"))
    assert each[parts[0]].std() > 0.9 * whole[parts[0]].std() and each[parts[1]].std() < 0.4 * whole[parts[1]].std()


@pytest.mark.parametrize("options, cause", [
    ("--fsc c.txt", ".xml"), ("--local-resolution local.png", ".mrc"), ("--fsc c.csv", "pixel size"),
    ("--hand auto --flip", "both")])
def test_what_cannot_be_written_is_refused(options, cause):
    refuse(f"sharpen-map {FIXTURES}/v2/signal-halves.orb {options} -o map.mrc", cause, 2)
    assert not os.listdir()


def test_classes_get_files_of_their_own_and_a_sheet_with_labels():
    run(f"sharpen-map --pixel-size 3 {FIXTURES}/v3/signal-classes.orb --fsc c.xml --local-resolution l.mrc -o sharp.orb;"
        "export-frames sharp.orb -o sheet.png; export-frames sharp.orb -o stack.npy")
    assert {"c_1.xml", "c_2.xml", "l_1.mrc", "l_2.mrc"} < set(os.listdir())
    sheet, side = np.array(Image.open("sheet.png")), np.load("stack.npy").shape[-1]
    zoom = -(-170 // (side + 2))
    captions = sheet[side * zoom:side * zoom + 22]
    assert set(captions.ravel()) == {0, 255} and (captions[:, :12] != captions[:, (side + 2) * zoom:][:, :12]).any()
    bar = np.argmin(sheet[-12] == 255) / zoom * 3
    assert min(abs(bar / length - 1) for length in (10, 20)) < 0.02 and inspect("sharp.orb")["classes"] == 2


@pytest.mark.long
def test_compare_signals_sees_the_hand_of_an_octahedral_shell():
    shell = density(np.vstack([turn.apply([[9.5, 4.1, 1.9], [7.9, 6.3, 3.2]]) for turn in Rotation.create_group("O")]), 31)
    np.save("shell.npy", shell)
    np.save("mirror.npy", shell[::-1])
    assert "mirror_fits_better yes" in run("compare-signals --radius 14 shell.npy mirror.npy")
    assert "mirror_fits_better no" in run("compare-signals --radius 14 shell.npy shell.npy")
