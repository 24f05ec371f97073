"""align-frames, and the way from movies to a map."""
import os
import pathlib
import re
import xml.etree.ElementTree as ElementTree

import mrcfile
import numpy as np
import pytest
from PIL import Image

import tables
from correlation import moved_onto, true_resolution
from microscope import OPTICS, frequencies
from movies import PIXEL, eer_code, film, likeness, specimen, track, write_mrc_101, write_tiff
from shell import attempt, inspect, refuse, run

ALIGN = f"align-frames --pixel-size {PIXEL}"
NOISE_ALONE = "nothing in common but noise"


def save_lzw(path, frames):
    pages = [Image.fromarray(frame[::-1]) for frame in frames]
    pages[0].save(path, save_all=True, append_images=pages[1:], compression="tiff_lzw")


def aligned(arguments, warning=None):
    run(f"{ALIGN} {arguments} -o sum.mrc", warning)
    return mrcfile.read("sum.mrc").squeeze()


@pytest.fixture(scope="module")
def frames():
    return film(specimen(), track())


@pytest.mark.parametrize("size, dome, seed", [(6, 3, 1), (25, 0, 2), (0, 0, 3)])
def test_the_motion_is_undone_and_listed(size, dome, seed):
    image = specimen(seed=seed)
    moving = film(image, track(size=size), dome, seed=seed)
    save_lzw("a b.tif", moving)
    run(f"{ALIGN} --folder out 'a b.tif'")
    still = likeness(image, (film(image, track(size=0)) if size else moving).sum(0))
    assert likeness(image, mrcfile.read("out/a b.mrc").squeeze()) > (0.93 if size else 0.999) * still
    shifts = tables.load("out/a b.star")["global_shift"]
    assert abs(np.array([shifts["MicrographShiftX"], shifts["MicrographShiftY"]], float).T + track(size=size)).max() < 0.3
    listed = tables.load("out/corrected_micrographs.star")["micrographs"]
    length = PIXEL * np.hypot(*np.diff(track(size=size), axis=0).T).sum()
    assert listed["MicrographName"] == ["out/a b.mrc"] and abs(float(listed["AccumMotionTotal"][0]) - length) < 1


def test_the_local_motion_is_listed_by_relion_s_terms():
    save_lzw("m.tif", film(specimen(), track(size=0), dome=3))
    run(f"{ALIGN} --folder out m.tif")
    factors = np.array(tables.load("out/m.star")["local_motion_model"]["MotionModelCoeff"], float).reshape(2, 6, 3)
    x, y = np.mgrid[-0.4:0.5:0.4, -0.4:0.5:0.4].reshape(2, -1)
    assert abs(factors @ [9, 81, 729] @ [x ** 0, x, x * x, y, y * y, x * y] + [6 * x, 6 * y]).max() < 0.3


def test_noise_alone_is_summed_as_it_is_and_weighted_by_its_dose():
    noise = np.random.default_rng(0).poisson(4, (12, 128, 160)).astype("f4")
    np.save("m.npy", noise)
    assert abs(aligned("m.npy", NOISE_ALONE) - noise.sum(0)).max() < 0.01
    critical = 0.8 * (0.245 * (np.hypot(*frequencies((128, 160), PIXEL)) + 1e-9) ** -1.665 + 2.81)
    weights = np.exp(-(2 + 3 * np.arange(1, 13))[:, None, None] / (2 * critical))
    expected = np.fft.irfft2(np.sum(np.fft.rfft2(noise) * weights * np.sqrt(12 / np.sum(weights ** 2, 0)), 0))
    assert (aligned("m.npy --dose 3 --pre-exposure 2 --voltage 200", NOISE_ALONE) - expected).std() < 0.01 * expected.std()


def test_every_format_gives_the_same_sum(frames):
    save_lzw("lzw.tif", frames)
    write_tiff("four.tif", [(page[::-1, ::2] << 4 | page[::-1, 1::2]).tobytes() for page in frames], 320, 256, bits=4)
    write_tiff("deep.tif", [page[::-1].astype("<u2").tobytes() for page in frames], 320, 256, bits=16)
    write_mrc_101("four.mrc", frames)
    mrcfile.write("real.mrc", frames.astype("f4"))
    expected = aligned("--threads 1 lzw.tif")
    for source in "four.tif", "deep.tif", "four.mrc", "real.mrc", "--threads 3 lzw.tif", "- < <(gzip <lzw.tif)":
        assert np.array_equal(aligned(source), expected), source


@pytest.mark.parametrize("compression, code, tags", [
    (65000, (8, 4, True), ()), (65001, (7, 4), ()), (65002, (7, 2), [(65007, 3, 7), (65008, 3, 1), (65009, 3, 1)])])
def test_eer_is_summed_in_groups(compression, code, tags):
    electrons = np.random.default_rng(0).random((62, 64, 96)) < np.where(np.arange(62) % 2, 0.005, 0.3)[:, None, None]
    electrons[5, -1, -1] = electrons[7, 0, 0] = True
    write_tiff("m.eer", [eer_code(page, *code) for page in electrons], 96, 64, 1, compression, tags)
    assert "the last 2 are left out" in attempt(f"{ALIGN} --group 20 m.eer -o sum.mrc").stderr
    assert abs(mrcfile.read("sum.mrc") - electrons[:60].sum(0)).max() < 0.01
    write_tiff("short.eer", [eer_code(page, *code)[:-3] for page in electrons], 96, 64, 1, compression, tags)
    refuse(f"{ALIGN} --quiet short.eer -o short.mrc", "cut short")


def test_the_gain_is_found_however_it_lies_and_defects_are_mended():
    image, rng = specimen(), np.random.default_rng(1)
    gain = np.exp(0.1 * rng.normal(size=image.shape)).astype("f4")
    movie = film(image, track(), gain=gain)
    movie[:, 70, 80], movie[:, :, 200] = 200, 0
    save_lzw("m.tif", movie)
    mrcfile.write("gain.mrc", gain)
    expected = aligned("m.tif --gain gain.mrc")
    assert likeness(image, expected) > 0.93 * likeness(image, film(image, track(size=0)).sum(0))
    for turns, flips, power in (1, 0, 1), (2, 1, 1), (3, 1, -1), (0, 1, -1):
        mrcfile.write("gain.mrc", np.ascontiguousarray(np.rot90(gain[::-1] if flips else gain, turns)) ** power, overwrite=True)
        said = attempt(f"{ALIGN} m.tif --gain gain.mrc -o sum.mrc").stderr
        assert f"--gain_rot {turns} --gain_flip {flips}" in said and ("divided" in said) == (power < 0)
        assert likeness(expected, mrcfile.read("sum.mrc").squeeze()) > 0.999
    mrcfile.write("gain.mrc", rng.permutation(gain.ravel()).reshape(gain.shape), overwrite=True)
    aligned("m.tif --gain gain.mrc", warning="does not match the frames")


def test_single_electrons_are_not_hot_pixels():
    sparse = np.random.default_rng(0).poisson(0.01, (5, 256, 256)).astype("f4")
    np.save("m.npy", sparse)
    assert abs(aligned("m.npy", NOISE_ALONE) - sparse.sum(0)).max() < 0.01


def test_listed_defects_get_the_mean():
    np.save("m.npy", np.random.default_rng(0).poisson(4, (4, 64, 96)).astype("f4"))
    pathlib.Path("bad.txt").write_text("10 20 3 2\n")
    np.save("bad.npy", np.pad(np.ones((2, 3)), ((20, 42), (10, 83))))
    listed = aligned("m.npy --defects bad.txt", NOISE_ALONE)
    assert np.ptp(listed[20:22, 10:13]) < 1e-3 and np.array_equal(aligned("m.npy --defects bad.npy", NOISE_ALONE), listed)


def test_a_binned_stream(frames):
    save_lzw("m.tif", frames)
    run(f"{ALIGN} --bin 2 --radius 8 m.tif m.tif -o fields.orb; {ALIGN} m.tif -o sum.mrc")
    run("import-obs --model mtd --bin 2 --radius 8 sum.mrc | export-frames -o one.npy; export-frames fields.orb -o two.npy")
    assert inspect("fields.orb")["pixel_size"] == 2 * PIXEL and abs(np.load("two.npy") - np.load("one.npy")).max() < 1e-3


@pytest.mark.parametrize("fault, cause", [("cut", "cut short"), ("few", "short or still being written"), ("nan", "NaN"),
                                          ("one", "a movie needs"), ("cut mrc", "short")])
def test_a_bad_movie_is_named_and_costs_no_other(frames, fault, cause):
    save_lzw("good.tif", frames)
    save_lzw("bad.tif", frames[:{"few": 6, "one": 1}.get(fault, 10)])
    if fault in ("nan", "cut mrc"):
        mrcfile.write("bad.tif", frames.astype("f4"), overwrite=True)
        with open("bad.tif", "r+b") as file:
            file.seek(500000), file.write(b"\xff" * 4 * (fault == "nan"))
    if "cut" in fault:
        os.truncate("bad.tif", os.path.getsize("bad.tif") * 2 // 3)
    result = attempt(f"{ALIGN} --folder out good.tif bad.tif")
    assert result.returncode == 1 and re.search(f"left out bad.tif: .*{cause}", result.stderr), result.stderr
    assert tables.load("out/corrected_micrographs.star")["micrographs"]["MicrographName"] == ["out/good.mrc"]
    run(f"{ALIGN} --skip-bad good.tif bad.tif -o good.orb", warning="left out bad.tif")


@pytest.mark.parametrize("command, cause, status", [
    (f"{ALIGN} m.tif --gain small.npy -o out.mrc", "but the gain has 9 by 9", 1),
    ("align-frames m.tif -o out.mrc", "--pixel-size", 2),
    (f"{ALIGN} --folder . m.tif m.mrc", "would", 2), (f"{ALIGN} m.tif --defects small.npy -o out.mrc", "unlike the frames", 1),
    ("recover-signal --radius 8 --dose 1 m.tif -o out.mrc", "needs --movies", 2),
    ("recover-signal --radius 8 --movies m.tif -o out.mrc", "--pixel-size", 2),
    ("recover-signal --radius 8 --refine-ctf m.tif -o out.mrc", "needs --project", 2),
    ("gen-obs --signal beads2d --radius 8 --count 1 --frames 5 -o out.mrc", "--model mtd", 2)])
def test_bad_options_are_refused(frames, command, cause, status):
    save_lzw("m.tif", frames), np.save("small.npy", np.ones((9, 9))), pathlib.Path("m.mrc").write_text("kept")
    refuse(command, cause, status)
    assert not os.path.exists("out.mrc") and pathlib.Path("m.mrc").read_text() == "kept"


def simulate(count, options):
    run(f"mkdir Movies; for seed in $(seq {count}); do gen-obs --model mtd --count 1 --frames 8 --seed $seed"
        f"  {options} --truth truth.orb -o Movies/$seed.mrc; done; export-frames truth.orb -o truth.npy")


def match_with_truth(path):
    truth = np.load("truth.npy")
    return np.corrcoef(truth.ravel(), moved_onto(truth, np.load(path)).ravel())[0, 1]


@pytest.mark.long
@pytest.mark.extended
def test_an_average_from_movies_at_once_again_and_as_they_come():
    simulate(2, "--signal beads2d --radius 8 --field 256 --snr 3 --motion 10")
    command = "recover-signal --movies --pixel-size 1 --diameter 16"
    run(f"{command} --work work --report report.svg Movies/* -o once.npy")
    assert match_with_truth("once.npy") > 0.95
    assert len(ElementTree.parse("report.svg").findall(".//*[@class='track']")) == 2
    assert "redone" not in attempt(f"{command} --work work --report report.svg Movies/* -o once.npy").stderr
    os.remove("work/aligned/2.mrc")
    assert "damaged or gone" in attempt(f"{command} --work work --report report.svg Movies/* -o once.npy").stderr
    np.save("Movies/defects.npy", np.zeros((256, 256)))
    run(f"{command} --follow Movies --idle 0.5 --defects Movies/defects.npy --report report.svg -o followed.npy")
    assert match_with_truth("followed.npy") > 0.95
    assert len(ElementTree.parse("report.svg").findall(".//*[@class='track']")) == 2


@pytest.mark.long
@pytest.mark.extended
def test_a_map_from_movies():
    camera = "--gain gain.mrc --dose 1.3"
    simulate(4, "--signal beads3d --project --radius 10 --field 640 --separation 3 --snr 4 --ctf 3 --ice 0.5"
                f" --motion 30 {camera}")
    run(f"recover-signal --project --model mtd --movies {camera} --refine-ctf {OPTICS} --radius 10 Movies/* -o map.npy")
    assert true_resolution(np.load("truth.npy"), np.load("map.npy"), 10, (1, -1)) < 4
