"""From micrographs to a map: find-copies, and the recipe of recover-signal."""
import os
import pathlib
import pty
import signal
import subprocess
import time

import mrcfile
import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree

import read_orb
from correlation import true_resolution
from microscope import OPTICS, Molecule, ctf, filtered, frequencies, ice
from shell import ROOT, attempt, inspect, refuse, run, write_disagreeing_halves

RADIUS, PIXEL = 8, 3
MOLECULE = Molecule(RADIUS, 3)
RECOVER = f"recover-signal --threads 1 --model mtd {OPTICS}"
DEFOCI = [(9000, 8500, 20), (12000, 11000, -40), (10500, 10000, 70), (13000, 12800, 0)]


def write_micrographs(gains, side, sign=1):
    """Writes m0.mrc, ..., each with a gain on its copies, and gives their centres as rows of item, x and y."""
    rng, shape, truth = np.random.default_rng(0), (side, side), []
    for item, gain in enumerate(gains):
        copies, centres = MOLECULE.field(side, 1.9, rng)
        transfer = ctf(shape, PIXEL, DEFOCI[item % len(DEFOCI)])
        image = 4 * filtered(copies, transfer * gain) + ice(shape, 1.2 * transfer * np.any(gain), rng)
        mrcfile.write(f"m{item}.mrc", ((100 + sign * image) * (1 + item)).astype(np.float32), voxel_size=PIXEL, overwrite=True)
        truth += [(item, *centre) for centre in centres]
    return np.array(truth)


def share_near(points, others):
    return np.mean(cKDTree(others * [1e4, 1, 1]).query(points * [1e4, 1, 1])[0] < RADIUS / 2)


def listed(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2))


def cuts_of(path):
    with open(path, "rb") as file:
        frames = [frame for frame in read_orb.read_streams(file) if frame.type == "OBSV"]
    return np.concatenate([frame.array for frame in frames]), [facts for frame in frames for facts in frame.description["facts"]]


def power_in_corners(cuts):
    corners = np.hypot(*(np.indices(cuts[0].shape) - len(cuts[0]) // 2)) > 1.3 * RADIUS
    smooth = ndimage.gaussian_filter(cuts, (0, 1.2, 1.2))
    return smooth[:, corners].var() / smooth[:, ~corners].var()


@pytest.mark.extended
def test_a_map_from_plain_micrographs():
    blur = np.exp(-400 * frequencies((200, 200), PIXEL)[0] ** 2 / 4)
    truth = write_micrographs([1, 0, 1, blur, 0.6], side=200)
    truth = truth[truth[:, 0] != 1]
    result = attempt(f"{RECOVER} --project --diameter {2 * RADIUS * PIXEL} m?.mrc --work w --poses p.csv --report r.svg "
                     "-o found.orb")
    assert result.returncode == 0, result.stderr
    assert all("m1.mrc" in line for line in result.stderr.splitlines() if "warning" in line), result.stderr
    assert "left out m1.mrc" in result.stderr and "<circle" in pathlib.Path("r.svg").read_text()
    run("export-frames found.orb -o found.npy")
    true = true_resolution(MOLECULE.map(), np.load("found.npy"), RADIUS, (1, -1))
    assert true < 3.2 and true < 1.3 * inspect("found.orb")["resolution"]
    assert share_near(truth, listed("p.csv")) > 0.9 and share_near(listed("p.csv"), truth) > 0.95

    cuts, facts = cuts_of("w/copies.orb")
    envelopes = {item["parent_item"]: np.array(item["envelope"]) for item in facts}
    assert 250 < (envelopes[3] - envelopes[0])[3] < 550 and abs((envelopes[3] - envelopes[0])[1]) < 100
    assert abs(np.exp(envelopes[4][0] - envelopes[0][0]) - 0.6) < 0.1
    run("accum-slices --fixed --reference found.orb w/copies.orb --poses p.star -o sums.orb; "
        f"import-obs --radius {RADIUS} p.star | whiten-obs --equalise --keep-dirt -o plain.orb")
    assert power_in_corners(cuts) < 0.6 * power_in_corners(cuts_of("plain.orb")[0]), "neighbours are subtracted"

    pick = "whiten-obs --equalise | find-copies --threads 2 --reference w/first.orb"
    run(f"import-obs --radius {RADIUS} --model mtd --tile 130 w/ctf.star 2>/dev/null | {pick} --poses tiled.csv -o tiled.orb")
    assert share_near(truth, listed("tiled.csv")) > 0.9 and len(listed("tiled.csv")) < 1.03 * len(truth)
    refuse(f"import-obs --invert w/ctf.star | {pick} -o out.orb", "other sign")
    for item in (0, 2, 3, 4):
        with mrcfile.open(f"m{item}.mrc", "r+") as file:
            phases = np.exp(1j * np.angle(np.fft.rfft2(np.random.default_rng(item).normal(size=file.data.shape))))
            file.data[:] = filtered(file.data, phases)
    refuse(f"import-obs w/ctf.star | {pick} -o out.orb", "only find itself")
    result = attempt(f"{RECOVER} --project --radius {RADIUS} m?.mrc --work w --reference found.npy -o out.orb")
    assert result.returncode == 1 and "no sign of a signal" in result.stderr and not os.path.exists("out.orb")


def test_dark_particles_name_the_sign_and_a_binned_map_picks():
    truth = write_micrographs([1, 1], side=200, sign=-1)
    rows = "".join(f"m{int(item)}.mrc {x} {y}\n" for item, x, y in truth)
    pathlib.Path("picks.star").write_text(f"data_\nloop_\n_rlnMicrographName\n_rlnCoordinateX\n_rlnCoordinateY\n{rows}")
    np.save("start.npy", -MOLECULE.map()[1::2, 1::2, 1::2])
    run(f"estimate-ctf {OPTICS} m?.mrc -o ctf.star; import-obs --micrographs ctf.star --bin 2 --radius 4 picks.star | "
        "whiten-obs --equalise | accum-slices --reference start.npy --passes 3 -o sums.orb")
    assert "Dark particles need --invert" in attempt("average-aligned sums.orb -o first.orb").stderr
    run("import-obs ctf.star | whiten-obs --equalise | find-copies --reference first.orb --poses p.csv -o copies.orb")
    assert share_near(truth, listed("p.csv")) > 0.85 and share_near(listed("p.csv"), truth) > 0.9
    result = attempt("accum-slices --reference first.orb --passes 1 copies.orb --poses p.star | average-aligned -o second.orb")
    assert result.returncode == 0 and inspect("second.orb")["radius"] == RADIUS, result.stderr
    run(f"import-obs --radius {RADIUS} p.star -o again.orb")
    places = np.array([[item["parent_item"], *np.add(item["corner"], item["centre"])] for item in cuts_of("again.orb")[1]])
    assert share_near(places, truth) > 0.9


def test_a_few_copies_in_each_of_many_micrographs_are_evidence_enough():
    source = "gen-obs --signal beads3d --project --radius 5 --snr 30 --ctf 6"
    run(f"{source} --count 150 --truth truth.orb | whiten-obs -o particles.orb; "
        "accum-slices --reference truth.orb --passes 1 particles.orb | average-aligned -o first.orb")
    run(f"{source} --model mtd --field 64 --count 25 | whiten-obs --keep-dirt | find-copies --reference first.orb -o copies.orb")
    run("accum-slices --reference first.orb --passes 1 copies.orb | average-aligned -o second.orb")
    assert inspect("second.orb")["copies"] > 90


def masked(image):
    """Where whiten-obs --mask-dirt leaves nothing of the image, and its output."""
    np.save("m.npy", image.astype(np.float32))
    run(f"import-obs --model mtd --radius {RADIUS} m.npy | whiten-obs --mask-dirt | export-frames -o clean.npy")
    clean = np.load("clean.npy")[0]
    fine, fine_clean = (ndimage.laplace(array) for array in (image, clean))
    cross, first, second = (ndimage.uniform_filter(a * b, 9) for a, b in ((fine, fine_clean), (fine,) * 2, (fine_clean,) * 2))
    return cross < 0.5 * np.sqrt(np.maximum(first * second, 0)), clean


@pytest.mark.parametrize("gap", [2, 9], ids=["crowded", "sparse"])
def test_dirt_is_masked_and_copies_are_not(gap):
    rng = np.random.default_rng(0)
    image = 0.6 * MOLECULE.field(260, gap, rng)[0] + rng.normal(50, 1, (260, 260))
    assert not masked(image)[0].any()
    y, x = np.indices(image.shape)
    gold, crystal, carbon, border = np.hypot(y - 60, x - 70) < 3, np.hypot(y - 170, x - 90) < 16, x + y > 440, y < 5
    image += 30 * gold + 4 * crystal + carbon * rng.normal(3, 2, image.shape)
    image[border] = 0
    gone, clean = masked(image)
    dirt = gold | crystal | carbon | border
    assert all(gone[part].mean() > 0.9 for part in (gold, crystal, carbon)) and gone.mean() < 2.5 * dirt.mean()
    assert abs(clean[dirt].std() / clean[~gone].std() - 1) < 0.1 and abs(clean).max() < 6 * clean.std()
    refuse("import-obs --model mtd m.npy | whiten-obs --mask-dirt", "radius", status=2)


def test_only_an_unconfirmed_start_is_made_again():
    first = ROOT / "tests/fixtures/v3/signal-map.orb"
    write_disagreeing_halves("copies.orb")
    doubted = attempt(f"find-start --trials 1 --provisional --unless {first} copies.orb -o start.orb").stderr
    assert "so far: no map was found twice" in doubted and "warning" not in doubted and inspect("start.orb")["radius"] == 6
    run(f"average-aligned --provisional {first.parent}/sums-slices.orb -o again.orb")
    run("export-frames start.orb -o start.npy; accum-slices --reference start.npy --passes 1 copies.orb | "
        "average-aligned --provisional -o sure.orb")
    run("find-start --unless sure.orb copies.orb -o same.orb")
    assert inspect("same.orb")["correlation"] == inspect("sure.orb")["correlation"]


def stages_kept(command):
    result = attempt(command)
    assert result.returncode == 0, result.stderr
    return result.stderr.count("kept from the earlier run")


@pytest.mark.long
def test_a_stopped_run_goes_on_and_changes_are_noticed():
    write_micrographs([2], side=160)
    average = f"{RECOVER} --radius {RADIUS} m0.mrc --work w -o found.npy"
    with subprocess.Popen(average.split(), start_new_session=True, stderr=subprocess.DEVNULL) as process:
        while not os.path.exists("w/signal.orb.log") and process.poll() is None:
            time.sleep(0.01)
        process.terminate()
        assert process.wait() == -signal.SIGTERM and not os.path.exists("found.npy")
    assert stages_kept(average) == 1
    first = np.load("found.npy")
    assert stages_kept(average.replace("--threads 1", "--threads 2")) == 2 and np.array_equal(first, np.load("found.npy"))
    assert stages_kept(f"{average} --seed 1") == 1
    write_micrographs([2.5], side=160)
    assert stages_kept(f"{average} --seed 1") == 0


def test_a_terminal_shows_the_stages_of_piped_micrographs():
    write_micrographs([0], side=100)
    terminal, device = pty.openpty()
    status = subprocess.run(f"cat m0.mrc | {RECOVER} --project --radius 8 - -o map.mrc", shell=True, stderr=device).returncode
    shown = os.read(terminal, 1 << 16).decode()
    os.close(terminal), os.close(device)
    assert status == 1, shown
    assert "stage 1 of 6, the CTF" in shown and "no micrograph has a fit" in shown and "stage 3" not in shown, shown


def test_a_full_temporary_disk_is_named():
    run("gen-obs --signal beads3d --project --radius 6 --count 400 --sigma 1 | export-frames -o p.mrcs")
    result = attempt("trap '' XFSZ; ulimit -f 100; recover-signal --project --radius 6 p.mrcs -o map.mrc")
    assert result.returncode == 1 and "TMPDIR" in result.stderr and "larger disk" in result.stderr


def test_each_stage_gets_its_own_binning():
    mrcfile.write("m.mrc", np.zeros((64, 64), np.float32), voxel_size=0.5)
    lines = run(f"{RECOVER} --project --diameter 160 m.mrc --explain -o map.mrc").splitlines()
    imports = [dict(zip(words, words[1:])) for words in map(str.split, lines) if words[0] == "import-obs"]
    assert [int(options["--bin"]) for options in imports] == [6, 2]
    assert all(abs(int(options["--bin"]) * float(options["--radius"]) - 160) < 1e-6 for options in imports)


@pytest.mark.parametrize("arguments, cause", [
    ("--project --model mtd --radius 8", "give --voltage and --cs"), ("--model mtd --radius 8 --voltage 300", "both"),
    (f"--model mtd --radius 8 {OPTICS}", "--pixel-size"), (f"--radius 8 {OPTICS} --pixel-size 2", "--model mtd"),
    ("--project --radius 130", "--bin"), ("--radius 8 --diameter 100", "not both"),
    ("--radius 8 --work .", "folder of --work"), ("--radius 8 --work used", "other files")])
def test_missing_optics_and_the_like_are_bad_usage(arguments, cause):
    np.save("m.npy", np.zeros((64, 64)))
    run("mkdir used; touch used/ctf.star")
    refuse(f"recover-signal {arguments} m.npy -o map.mrc", cause, status=2)


def test_absurd_optics_are_refused_before_a_file_is_opened():
    result = attempt("recover-signal --project --model mtd --radius 8 --voltage 300 --cs 2700 absent.mrc -o map.mrc")
    assert result.returncode == 2 and "--cs" in result.stderr
