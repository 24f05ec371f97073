"""RELION as the judge of our conventions."""
import os
import pathlib
import re

import mrcfile
import numpy as np
import pytest
from scipy import ndimage

import read_orb
from aberrated import RADIUS, fine_correlation, write_listed_flaws
from correlation import moved_onto
from manual import commands_in
from microscope import OPTICS, ctf, ice
from movies import PIXEL, eer_code, film, likeness, specimen, track, write_mrc_101, write_tiff
from shell import ROOT, attempt, inspect, run
from tables import block, load, save


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def relion(command):
    result = attempt(f"relion_{command}")
    assert result.returncode == 0, result.stdout + result.stderr


def write_star(names, side, dim, ctfs=None):
    optics = {"OpticsGroup": 1, "OpticsGroupName": "a", "ImagePixelSize": 5, "ImageSize": side, "ImageDimensionality": dim,
              "Voltage": 300, "SphericalAberration": 2.7, "AmplitudeContrast": 0.1}
    labels = ["ImageName", "OpticsGroup"] + (["DefocusU", "DefocusV", "DefocusAngle"] if ctfs else [])
    with open("in.star", "w") as star:
        for title, columns, rows in ("optics", optics, [optics.values()]), ("particles", labels, [
                (name, 1, *(ctfs[i] if ctfs else ())) for i, name in enumerate(names)]):
            print(f"# version 30001\ndata_{title}\nloop_", *(f"_rln{label}" for label in columns), sep="\n", file=star)
            print(*(" ".join(map(str, row)) for row in rows), "", sep="\n", file=star)


def test_our_ctf_is_relion_s():
    # Patches have an odd side and RELION wants an even one, so the items are small fields.
    source = "gen-obs --signal phantom2d --radius 6 --count 3 --model mtd --field 48"
    run(f"{source} | export-frames -o plain.mrcs; {source} --ctf 5 -o ours.orb")
    with open("ours.orb", "rb") as file:
        frame, = (frame for frame in read_orb.read_streams(file) if frame.type == "OBSV")
    ctfs = [[item[key] for key in ("defocus_u", "defocus_v", "angle")] for item in frame.description["facts"]]
    write_star([f"{i + 1}@plain.mrcs" for i in range(3)], 48, 2, ctfs)
    relion("ctf_toolbox --i in.star --o ctf")
    run("import-obs in_ctf.star | export-frames -o theirs.npy")
    # At the Nyquist frequency, +k and -k are one coefficient with two values of an astigmatic CTF.
    difference = np.delete(np.fft.rfft2(np.load("theirs.npy") - frame.array)[..., :-1], 24, axis=1)
    assert abs(difference).max() < 1e-4 * abs(np.fft.rfft2(frame.array)).max()


@pytest.mark.parametrize("dim", [2, 3])
def test_relion_makes_our_average_from_our_poses(dim):
    run(f"gen-obs --signal beads{dim}d --radius 10 --max-shift 2 --border 3 --count 100 --sigma 0.3 | export-frames -o all.npy")
    copies = np.load("all.npy")[(slice(None), *[slice(32)] * dim)]
    names = [f"{i + 1}@all.mrcs" if dim == 2 else f"{i}.mrc" for i in range(len(copies))]
    for name, array in [("all.mrcs", copies)] if dim == 2 else zip(names, copies):
        mrcfile.write(name, np.ascontiguousarray(array), voxel_size=5)
    write_star(names, 32, dim)
    run("recover-signal --radius 10 in.star --poses aligned.star -o ours.npy")
    relion(f"reconstruct --i aligned.star --o theirs.mrc --angpix 5 {'--refdim 2' if dim == 2 else '--3d_rot'}")
    ours = ndimage.gaussian_filter(np.load("ours.npy"), 0.5)
    theirs = ndimage.gaussian_filter(mrcfile.read("theirs.mrc").squeeze(), 0.5)[(slice(5, 28),) * dim]
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.99
    relion("star_handler --i aligned.star --o written.star --select rlnAnglePsi --minval -999 --maxval 999")
    run("import-obs written.star -o again.orb")
    assert inspect("again.orb")["observations"] == 100 and inspect("again.orb")["dim"] == dim


@pytest.mark.parametrize("group", ["C1", "C3", "D2", "D5", "T", "O", "I"])
def test_relion_makes_our_map_from_our_poses(group):
    # Patches have an odd side and RELION wants an even one. The truth is only a start, on our axes.
    run(f"gen-obs --signal beads3d --project --symmetry {group} --radius 14 --max-shift 1 --border 3 --count 300 --snr 300 "
        "--ctf 5 --truth truth.orb -o ours.orb")
    with open("ours.orb", "rb") as file:
        frames = [frame for frame in read_orb.read_streams(file) if frame.type == "OBSV"]
    mrcfile.write("all.mrcs", np.concatenate([frame.array[:, :38, :38] for frame in frames]), voxel_size=5)
    ctfs = [[item[key] for key in ("defocus_u", "defocus_v", "angle")]
            for frame in frames for item in frame.description["facts"]]
    write_star([f"{i + 1}@all.mrcs" for i in range(300)], 38, 2, ctfs)
    assert attempt(f"import-obs in.star | whiten-obs | accum-slices --symmetry {group} --reference truth.orb "
                   "--poses aligned.star | average-aligned --halves half | export-frames -o ours.npy").returncode == 0
    for options, ours in ("", np.load("ours.npy")), ("--subset 2", mrcfile.read("half2.mrc")):
        relion(f"reconstruct --i aligned.star --o theirs.mrc --angpix 5 --ctf --sym {group} {options}")
        theirs = mrcfile.read("theirs.mrc")[4:35, 4:35, 4:35]
        # Without the lowest frequencies, a nearly round map must agree in its axes too.
        ours, theirs = (ndimage.gaussian_laplace(array, 1) for array in (ours, theirs))
        assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.97


def test_relion_reads_our_ctf_table_and_cuts_the_same_copies():
    os.mkdir("Micrographs")
    shape, places = (300, 320), [(100, 80), (201, 150)]
    for seed in (0, 1):
        mrcfile.write(f"Micrographs/m{seed}.mrc", ice(shape, 2 * ctf(shape, 2, (12000, 11000, 30)), np.random.default_rng(seed)),
                      voxel_size=2)
        with open(f"Micrographs/m{seed}_pick.star", "w") as star:
            print("data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY", *(f"{x} {y}" for x, y in places), sep="\n", file=star)
    run(f"estimate-ctf {OPTICS} Micrographs/*.mrc -o ctf.star")
    relion("preprocess --i ctf.star --coord_dir ./ --coord_suffix _pick.star --part_dir Extract/ --part_star theirs.star "
           "--extract --extract_size 32")
    run("import-obs --box 32 --micrographs ctf.star Micrographs/*_pick.star | export-frames -o ours.star")
    relion("stack_create --i ours.star --o again")
    streams = []
    for name in ("ours", "theirs", "again"):
        run(f"import-obs {name}.star -o {name}.orb")
        with open(f"{name}.orb", "rb") as file:
            streams.append([frame for frame in read_orb.read_streams(file) if frame.type == "OBSV"])
    for ours, *others in zip(*streams, strict=True):
        for other in others:
            np.testing.assert_allclose(ours.array, other.array, atol=1e-5)
            assert all(abs(ours.description["facts"][0][key] - other.description["facts"][0][key]) < 0.01
                       for key in ("defocus_u", "defocus_v", "angle", "kilovolts", "aberration"))
    assert len(streams[0]) == 4


def stream_of(table):
    run(f"import-obs {table} -o items.orb")
    with open("items.orb", "rb") as file:
        return np.concatenate([frame.array for frame in read_orb.read_streams(file) if frame.type == "OBSV"])


@pytest.mark.parametrize("files", ["one*.mrc", "stack.mrc", "stack.mrcs", "--bin 2 stack.mrcs"])
def test_relion_finds_the_images_that_our_table_names(files):
    images = np.random.default_rng(0).normal(size=(4, 24, 24)).astype("f4")
    for name, array in [("stack.mrc", images), ("stack.mrcs", images), *((f"one{i}.mrc", images[i]) for i in range(4))]:
        mrcfile.write(name, array)
    run(f"import-obs --dim 2 {files} | accum-aligned --radius 5 --poses poses.star -o sums.orb")
    relion("stack_create --i poses.star --o again")
    np.testing.assert_array_equal(stream_of("again.star"), images)


@pytest.mark.parametrize("options", ["--radius 10", "--radius 5 --bin 2"])
def test_relion_extracts_our_picks(options):
    run("gen-obs --signal beads2d --radius 10 --model mtd --field 200 --separation 3 --count 2 --sigma 0.3 |"
        "export-frames -o all.npy")
    for number, field in enumerate(np.load("all.npy")):
        mrcfile.write(f"m{number}.mrc", field, voxel_size=3)
    optics = dict(OpticsGroupName="opticsGroup1", OpticsGroup=1, Voltage=200, SphericalAberration=1.4, AmplitudeContrast=0.07)
    save("fields.star", block("optics", **optics, MicrographPixelSize=3),
         block("micrographs", MicrographName=["m0.mrc", "m1.mrc"], OpticsGroup=1))
    run(f"recover-signal {options} fields.star --poses picks.star -o a.npy")
    relion("preprocess --i fields.star --reextract_data_star picks.star --part_star theirs.star --part_dir Extract/ "
           "--extract --extract_size 16")
    ours, theirs = stream_of("--box 16 picks.star"), stream_of("theirs.star")
    assert len(ours) > 20 and load("theirs.star")["optics"]["Voltage"] == ["200.000000"]
    # RELION drops the fraction of a coordinate, where we round it.
    assert ours.shape == theirs.shape and np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.8


def test_relion_makes_our_map_from_two_groups():
    run("gen-obs --signal beads3d --project --radius 14 --max-shift 1 --border 3 --count 300 --snr 300 --ctf 5 "
        "--truth truth.orb | export-frames -o all.star")
    mrcfile.write("all.mrcs", mrcfile.read("all.mrcs")[:, :38, :38].copy(), voxel_size=5, overwrite=True)
    table = load("all.star")
    table["optics"] |= dict(OpticsGroup=[1, 2], OpticsGroupName=["a", "b"], ImageSize=38)
    table["particles"]["OpticsGroup"] = 1 + np.arange(300) % 2
    save("in.star", *(block(name, **columns) for name, columns in table.items()))
    run("import-obs in.star | whiten-obs | accum-slices --reference truth.orb --poses aligned.star | average-aligned |"
        "export-frames -o ours.npy")
    assert len(load("aligned.star")["optics"]["OpticsGroup"]) == 2
    relion("reconstruct --i aligned.star --o theirs.mrc --angpix 5 --ctf")
    theirs = mrcfile.read("theirs.mrc")
    ours, theirs = (ndimage.gaussian_laplace(array, 1) for array in (np.load("ours.npy"), theirs[4:35, 4:35, 4:35]))
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.97


def test_relion_cannot_use_an_odd_box_and_we_say_so():
    result = attempt("gen-obs --signal beads3d --project --radius 14 --count 1 --truth truth.orb | export-frames -o all.star")
    assert "odd side" in result.stderr
    run("export-frames truth.orb -o truth.npy")
    scores = []
    for padding in (4, 3), (4, 4):
        truth = np.pad(np.load("truth.npy"), padding)
        mrcfile.write("truth.mrc", truth, voxel_size=5, overwrite=True)
        relion("project --i truth.mrc --o own --nr_uniform 300 --angpix 5")
        relion("reconstruct --i own.star --o own.mrc --angpix 5")
        details = (ndimage.gaussian_laplace(array, 1).ravel() for array in (truth, mrcfile.read("own.mrc")))
        scores.append(np.corrcoef(*details)[0, 1])
    assert scores[0] > 0.99 and scores[1] < 0.8


@pytest.mark.parametrize("chain, snr", [(2, 2), (3, 10), (5, 1), (6, 3), (7, 30)])
def test_relion_s_postprocessing_gives_our_resolution(chain, snr):
    run(f"gen-obs --signal beads3d --chain {chain} --project --radius 14 --border 3 --count 900 --snr {snr} --ctf 4 --colour 2 |"
        "export-frames -o particles.star")
    run("recover-signal --project --radius 14 particles.star --halves half | sharpen-map --write-mask mask.mrc -o sharp.orb")
    # RELION puts its plots in a folder of the output's name, and takes the second half's name from the first.
    run("mkdir theirs; mv half1.mrc a_half1_unfil.mrc; mv half2.mrc a_half2_unfil.mrc")
    relion("postprocess --i a_half1_unfil.mrc --mask mask.mrc --angpix 4 --o theirs")
    theirs = float(re.search(r"_rlnFinalResolution\s+(\S+)", pathlib.Path("theirs.star").read_text())[1]) / 4
    # RELION gives the last shell above the threshold, and we the crossing after it.
    side = len(mrcfile.read("mask.mrc"))
    assert abs(int(side / inspect("sharp.orb")["resolution"]) - round(side / theirs)) <= 1


def test_the_tutorial_goes_into_relion_and_out_again():
    page = ROOT / "man/orbitpipe-tutorial.7"
    result = attempt(commands_in(page, "EXAMPLES") + commands_in(page, "WITH RELION"))
    assert result.returncode == 0, result.stderr
    ours, theirs, again = mrcfile.read("map.mrc"), mrcfile.read("relion.mrc")[5:28, 5:28, 5:28], mrcfile.read("again.mrc")
    # RELION cuts at whole pixels, which moves each of its particles by up to one.
    for other, least in (theirs, 0.9), (moved_onto(ours, again, (1, -1)), 0.97):
        details = (ndimage.gaussian_laplace(array, 1).ravel() for array in (ours, other))
        assert np.corrcoef(*details)[0, 1] > least


def test_relion_undoes_the_aberrations_that_we_do():
    write_listed_flaws(600)
    run(f"recover-signal --project --radius {RADIUS} p.star --poses out.star -o ours.npy")
    relion("reconstruct --i out.star --ctf --o theirs.mrc")
    assert fine_correlation(np.load("ours.npy")) > 0.95 and fine_correlation(mrcfile.read("theirs.mrc")) > 0.9


def motioncorr(movie, options):
    save("movies.star", block("optics", OpticsGroupName="a", OpticsGroup=1, MicrographOriginalPixelSize=PIXEL, Voltage=300,
                              SphericalAberration=2.7, AmplitudeContrast=0.1),
         block("movies", MicrographMovieName=movie, OpticsGroup=1))
    relion(f"run_motioncorr --i movies.star --o theirs --use_own --j 1 --skip_logfile {options}")
    return mrcfile.read("theirs/m.mrc").squeeze()


@pytest.mark.parametrize("movie, turns, flips", [("m.tif", 0, 0), ("m.tif", 1, 1), ("m.mrc", 3, 0)])
def test_relion_reads_a_movie_and_its_gain_as_we_do(movie, turns, flips):
    gain = np.exp(0.1 * np.random.default_rng(1).normal(size=(640, 640))).astype("f4")
    frames = film(specimen(gain.shape), track(), contrast=0.8, gain=gain)
    write_tiff("m.tif", [frame[::-1].tobytes() for frame in frames], 640, 640), write_mrc_101("m.mrc", frames)
    mrcfile.write("gain.mrc", np.ascontiguousarray(np.rot90(gain[::-1] if flips else gain, turns)))
    said = attempt(f"align-frames --pixel-size {PIXEL} --gain gain.mrc --dose 3 --folder ours {movie}").stderr
    reading = re.search(r"--gain_rot . --gain_flip .", said)[0]
    theirs = motioncorr(movie, f"--gainref gain.mrc --dose_weighting --dose_per_frame 3 {reading}")
    assert likeness(theirs, mrcfile.read("ours/m.mrc").squeeze()) > 0.9
    shifts = [[load(f"{name}/m.star")["global_shift"][f"MicrographShift{axis}"] for axis in "XY"] for name in ("ours", "theirs")]
    assert abs(np.subtract(*np.array(shifts, float))).max() < 0.4


def test_relion_reads_eer_as_we_do():
    chances = 0.01 * (1 + np.sign(specimen((4096, 4096))))
    electrons = [np.random.default_rng(seed).random(chances.shape) < chances for seed in range(7)]
    write_tiff("m.eer", [eer_code(page) for page in electrons], 4096, 4096, 1, 65001)
    run(f"align-frames --pixel-size {PIXEL} --group 2 m.eer -o ours.mrc")
    # RELION moves the frames by fractions of a pixel, which blurring hides. The electrons still outweigh the specimen.
    sums = motioncorr("m.eer", "--eer_grouping 2 --skip_defect"), mrcfile.read("ours.mrc").squeeze()
    assert likeness(*(ndimage.gaussian_filter(image, 2) for image in sums)) > 0.95
