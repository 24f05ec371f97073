"""estimate-ctf, on micrographs that numpy makes."""
import csv
import os

import mrcfile
import numpy as np
import pytest
from PIL import Image

import read_orb
import tables
from microscope import OPTICS, ctf, defocus_towards, filtered, frequencies, ice
from shell import attempt, refuse, run

ESTIMATE = f"estimate-ctf --quiet {OPTICS}"
DIRECTIONS = np.linspace(0, np.pi, 90)


def rows(path="ctf.csv"):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def around(row):
    return defocus_towards(DIRECTIONS, *(float(row[key]) for key in ("u", "v", "angle")))


def relative_error(row, defocus):
    return abs(around(row) / defocus_towards(DIRECTIONS, *defocus) - 1).max()


def micrograph(defocus, pixel=2, shape=(300, 330), seed=0, depth=1.5, phase=0):
    return ice(shape, depth * ctf(shape, pixel, defocus, phase), np.random.default_rng(seed))


@pytest.mark.parametrize("pixel, defocus", [
    (0.8, (3300, 2900, 20)), (0.8, (50000, 41000, -70)), (1.3, (12000, 12000, 0)), (2.5, (21000, 17000, 88)),
    (5, (50000, 42000, 45))])
def test_the_defocus_is_found_with_no_range(pixel, defocus):
    np.save("m.npy", micrograph(defocus, pixel, (600, 700), depth=1))
    run(f"{ESTIMATE} --pixel-size {pixel} m.npy -o ctf.csv")
    row, = rows()
    assert list(row) == ["file", "u", "v", "angle", "score", "resolution", "phase_shift", "tilt", "tilt_direction"]
    assert float(row["u"]) >= float(row["v"]) and float(row["phase_shift"]) == float(row["tilt"]) == 0
    assert relative_error(row, defocus) < 0.01


@pytest.mark.long
def test_faint_or_few_rings_give_the_defocus_or_no_fit():
    rng, fitted = np.random.default_rng(1), 0
    for seed in range(12):
        pixel, mean = np.exp(rng.uniform(np.log([0.8, 3e3]), np.log([5, 5e4])))
        defocus = (mean * 1.1, mean * rng.uniform(0.9, 1.1), rng.uniform(0, 180))
        np.save("m.npy", micrograph(defocus, pixel, (400, 400), seed, rng.uniform(0.3, 1.2)))
        result = attempt(f"{ESTIMATE} --pixel-size {pixel} m.npy -o ctf.csv")
        error = relative_error(rows()[0], defocus)
        assert result.returncode == 0 and (error < 0.01 or (np.isnan(error) and "m.npy is marked" in result.stderr))
        fitted += error < 0.01
    assert 4 <= fitted < 12


def test_the_score_and_the_resolution_follow_the_rings():
    shape, rng = (512, 512), np.random.default_rng(0)
    rings, frequency = ctf(shape, 1.5, (15000, 15000, 0)), np.hypot(*frequencies(shape, 1.5))
    np.save("m.npy", [ice(shape, gain * rings, rng) for gain in (2, 1, 2 * (frequency < 1 / 7))])
    run(f"{ESTIMATE} --tolerance 3 --pixel-size 1.5 m.npy -o ctf.csv")
    deep, shallow, cut = rows()
    assert [row["file"] for row in rows()] == [f"00000{n}@m.npy" for n in (1, 2, 3)]
    assert float(deep["score"]) > 1.8 * float(shallow["score"]) > 0
    assert float(deep["resolution"]) < 3 and 6.2 < float(cut["resolution"]) < 7.6


@pytest.mark.parametrize("diameter", [160, 176, 190])
def test_the_rings_of_a_hollow_ball_are_not_taken_for_a_large_defocus(diameter):
    shape, defocus = (384, 384), (8300, 7200, 60)
    frequency = np.hypot(*frequencies(shape, 2.42))
    gain = 90 * np.sinc(diameter * frequency) * np.exp(-125 * frequency ** 2) * ctf(shape, 2.42, defocus)
    np.save("m.npy", [ice(shape, gain, np.random.default_rng(seed)) for seed in range(3)])
    assert attempt(f"{ESTIMATE} --tolerance 3 --pixel-size 2.42 m.npy -o ctf.csv").returncode == 0
    assert len(rows()) == 3 and not any(relative_error(row, defocus) > 0.03 for row in rows())


@pytest.mark.parametrize("kind", ["noise", "blank", "water", "shell", "one direction"])
def test_what_fixes_no_defocus_is_named_and_marked(kind):
    shape = (400, 400)
    ky, kx = frequencies(shape, 1.5)
    frequency = np.hypot(ky, kx)
    gain = {"noise": 0, "blank": 0, "water": 3 * np.exp(-((frequency - 1 / 3.7) / 0.006) ** 2),
            "shell": 60 * np.sinc(110 * frequency),
            "one direction": 2 * ctf(shape, 1.5, (15000, 14000, 30)) * np.sinc(200 * ky)}[kind]
    np.save("m.npy", ice(shape, gain, np.random.default_rng(2)) * (kind != "blank"))
    run(f"{ESTIMATE} --pixel-size 1.5 m.npy --plot plot.png -o ctf.csv", warning="m.npy is marked as no fit")
    assert np.isnan(around(rows()[0])).all()


@pytest.mark.parametrize("phase", [35, 90, 130])
def test_a_phase_plate_is_fitted(phase):
    defocus = (8000, 7400, 40)
    np.save("m.npy", micrograph(defocus, 1.5, (500, 500), depth=2, phase=np.radians(phase)))
    run(f"{ESTIMATE} --pixel-size 1.5 m.npy -o ctf.csv")
    assert relative_error(rows()[0], defocus) < 0.01 and abs(float(rows()[0]["phase_shift"]) - phase) < 4


@pytest.mark.long
def test_a_tilted_stage_is_fitted_and_gives_each_pick_its_defocus():
    shape, tilt, direction, rng = (1024, 1024), np.radians(35), np.radians(60), np.random.default_rng(0)
    y, x = 2 * (np.indices(shape) - 512)
    heights, white = np.tan(tilt) * (x * np.cos(direction) + y * np.sin(direction)), rng.normal(size=shape)
    image = sum(np.maximum(0, 1 - abs(heights - level) / 150) * filtered(white, ctf(shape, 2, (12000 + level,) * 2 + (0,)))
                for level in range(-1050, 1051, 150))
    mrcfile.write("m.mrc", (2 * image + rng.normal(size=shape)).astype("f4"), voxel_size=2)
    run(f"{ESTIMATE} m.mrc -o ctf.csv; {ESTIMATE} m.mrc -o ctf.star")
    assert abs(float(rows()[0]["tilt"]) - 35) < 3 and abs(float(rows()[0]["tilt_direction"]) - 60) < 5
    tables.save("picks.star", tables.block("", MicrographName="m.mrc", CoordinateX=[100, 900], CoordinateY=[150, 800]))
    found = [facts["defocus_u"] for _, facts in tables.items("--radius 10 --micrographs ctf.star picks.star")]
    assert abs(found - (12000 + heights[[150, 800], [100, 900]])).max() < 100


def test_the_table_carries_the_ctf_and_the_marks_to_import_obs():
    defoci = [(9000, 8000, 30), None, (14000, 13500, -50)]
    for name, defocus in zip(["a b.mrc", "data_empty.mrc", "c.mrc"], defoci):
        mrcfile.write(name, micrograph(defocus or defoci[0], depth=1.5 * bool(defocus)), voxel_size=2)
    run(f"{ESTIMATE} a*.mrc d*.mrc c.mrc -o ctf.star", warning="data_empty.mrc is marked")
    run("import-obs ctf.star -o fields.orb", warning="left out data_empty.mrc")
    with open("fields.orb", "rb") as file:
        head, *frames, _ = (frame.description for frame in read_orb.read_streams(file))
    assert head["pixel_size"] == 2 and head["model"] == "mtd" and [frame.get("item", 0) for frame in frames] == [0, 2]
    for frame, defocus in zip(frames, defoci[::2]):
        facts, = frame["facts"]
        assert relative_error({"u": facts["defocus_u"], "v": facts["defocus_v"], "angle": facts["angle"]}, defocus) < 0.01
        assert facts["score"] > 0 and (facts["kilovolts"], facts["aberration"]) == (300, 2.7)

    run(f"{ESTIMATE} ctf.star -o all.csv", warning="marked")
    run(f"{ESTIMATE} ctf.star --shard 0/2 -o part.csv; gzip <c.mrc | {ESTIMATE} -o piped.csv")
    assert rows("part.csv") == rows("all.csv")[::2] and rows("piped.csv") == [{**rows("all.csv")[2], "file": "-"}]


def test_threads_keep_each_fit_with_its_micrograph():
    defoci = [(9000 + 2000 * i, 8000 + 2000 * i, 30) for i in range(5)]
    for i, defocus in enumerate(defoci):
        np.save(f"{i}.npy", micrograph(defocus, seed=i) + (np.nan if i == 1 else 0))
    for count in 1, 3:
        run(f"{ESTIMATE} --threads {count} --skip-bad --pixel-size 2 ?.npy --plot {count}.png -o {count}.csv", warning="1.npy")
    run("cmp 1.csv 3.csv && cmp 1.png 3.png")
    assert [relative_error(row, defocus) < 0.01 for row, defocus in zip(rows("3.csv"), defoci)] == [True, False, True, True, True]


def test_spectra_names_and_the_picture():
    defocus, name = (9000, 7500, 25), '=a,"b".npy'
    np.save(name, np.sqrt(np.mean([abs(np.fft.fftshift(np.fft.fft2(micrograph(defocus, 2, (256, 256), seed)))) ** 2
                                   for seed in range(4)], 0)))
    run(f"{ESTIMATE} --spectra --pixel-size 2 =* --plot plot.png -o ctf.csv")
    row, = rows()
    assert row["file"] == f"./{name}" and relative_error(row, defocus) < 0.01
    # The data on the left continue the fit on the right, through the middle.
    picture = np.array(Image.open("plot.png"), float)[1:, 1:]
    assert np.corrcoef(picture[:, :255].ravel(), picture[::-1, :255:-1].ravel())[0, 1] > 0.5


@pytest.mark.parametrize("arguments, cause, status", [
    ("--pixel-size 2 --cs 2.7 m.npy", "--voltage and --cs", 2), (f"{OPTICS} m.npy", "--pixel-size", 2),
    ("--pixel-size 2 --cs 2.7 --voltage 300000 m.npy", "--voltage", 2),
    (f"{OPTICS} --pixel-size 2 --amplitude-contrast 7 m.npy", "--amplitude-contrast", 2),
    (f"{OPTICS} --pixel-size 2 --spectra m.npy", "negative", 1), (f"{OPTICS} --pixel-size 2 small.npy", "too small", 1),
    (f"{OPTICS} --pixel-size 2 nan.npy", "NaN", 1), (f"{OPTICS} --pixel-size 2 m.npy --plot m.npy", "overwrite", 2)])
def test_bad_input_is_refused(arguments, cause, status):
    image = micrograph((9000, 9000, 0), shape=(80, 80))
    np.save("m.npy", image), np.save("small.npy", image[:40]), np.save("nan.npy", np.where(image > 4, np.nan, image))
    refuse(f"estimate-ctf {arguments} -o ctf.star", cause, status)
    assert not os.path.exists("ctf.star")


@pytest.mark.long
def test_real_data_agree_with_other_programs(shared):
    real = shared / "data/real"
    run(f"estimate-ctf --voltage 200 --cs 1.4 --spectra {real}/betagal/spectra/*[159]_*.mrc -o ctf.csv")
    theirs = {row["file"]: around(row) for row in rows(real / "betagal/spectra/ctffind.csv")}
    assert max(abs(around(row) - theirs[os.path.basename(row["file"])]).max() for row in rows()) < 60
    run(f"estimate-ctf --voltage 300 --cs 0.001 --amplitude-contrast 0.07 --pixel-size 1.5 "
        f"{real}/apoferritin/*_0{{3.05,6.09}}.02* -o ctf.csv", warning="06.09.02")
    assert abs(float(rows()[0]["u"]) - 19914) < 150 and abs(float(rows()[0]["v"]) - 18940) < 150


def test_chance_rings_beyond_the_true_ones_do_not_make_a_fit_look_sure():
    """The rings end at 11 angstroms. A band near 4 stands for noise that looks like rings of another angle."""
    shape, defocus = (1024, 1024), (30000, 27000, 30)
    k = np.hypot(*frequencies(shape, 1.34))
    chance = 0.45 * ctf(shape, 1.34, (30000, 27000, 36)) * (k > 0.22) * (k < 0.26)
    np.save("m.npy", ice(shape, np.where(k < 0.09, 0.85 * ctf(shape, 1.34, defocus), chance), np.random.default_rng(0)))
    run(f"{ESTIMATE} --pixel-size 1.34 m.npy -o ctf.csv", warning="within the tolerance")


def test_simulated_ice_shows_the_rings_of_its_ctf():
    source = "gen-obs --signal beads2d --radius 8 --model mtd --field 512 --count 1 --separation 40 --sigma 1"
    run(f"{source} --ctf 2 --ice 1.5 -o icy.orb; export-frames icy.orb -o icy.mrc; {ESTIMATE} icy.mrc -o ctf.csv")
    with open("icy.orb", "rb") as file:
        facts, = next(frame for frame in read_orb.read_streams(file) if frame.type == "OBSV").description["facts"]
    assert relative_error(rows()[0], [facts[key] for key in ("defocus_u", "defocus_v", "angle")]) < 0.01
    refuse(f"{source} --ice 1 -o none.orb", "needs --ctf", status=2)


def thon_rings(name, pixel=1.5, header=None, phase=0.0):
    image = ice((512, 512), 2 * ctf((512, 512), pixel, (15000, 15000, 0), phase), np.random.default_rng(0))
    mrcfile.write(name, image, voxel_size=header or pixel)
    return image


def defocus_in(table):
    return [float(value) for value in tables.load(table)["micrographs"]["DefocusU"]]


def test_hot_pixels_and_nan():
    image = thon_rings("a.mrc")
    image[5::60, 7::90] = 300 * image.std()
    mrcfile.write("hot.mrc", image, voxel_size=1.5)
    image[9, 9] = np.nan
    np.save("nan.npy", image)
    command = f"estimate-ctf {OPTICS} --pixel-size 1.5 hot.mrc nan.npy -o out.star"
    refuse(command, "--skip-bad")
    run(f"{command} --skip-bad", warning="nan.npy is marked as no fit: it holds NaN")
    assert defocus_in("out.star") == pytest.approx([15000, 0], rel=0.01)


def test_stain_and_a_placeholder_pixel_size_are_named():
    thon_rings("stain.mrc", phase=np.arcsin(0.6) - np.arcsin(0.1))
    assert "stain" in attempt(f"estimate-ctf {OPTICS} stain.mrc -o out.star").stderr
    assert defocus_in("out.star") == pytest.approx([15000], rel=0.01)
    thon_rings("one.mrc", header=1)
    run(f"estimate-ctf {OPTICS} one.mrc", warning="exactly 1 angstrom")


def test_a_table_s_optics_columns_and_spectra_are_used():
    amplitudes = np.abs(np.fft.fftshift(np.fft.fft2(thon_rings("m.mrc"))))
    mrcfile.write("m_PS.mrc", amplitudes.astype("f4"), voxel_size=1.5)
    optics = dict(OpticsGroupName="day1", OpticsGroup=1, Voltage=300, SphericalAberration=2.7, AmplitudeContrast=0.07)
    for options, pixel in ("", 1.5), ("--spectra", 0.9):
        tables.save("in.star", tables.block("optics", **optics, MicrographPixelSize=pixel),
                    tables.block("micrographs", CtfPowerSpectrum="m_PS.mrc", MicrographName="m.mrc", OpticsGroup=1))
        run(f"estimate-ctf {options} in.star -o out.star")
        given, written = tables.load("in.star"), tables.load("out.star")
        assert all(given[name].items() <= written[name].items() for name in given)
        assert defocus_in("out.star") == pytest.approx([15000], rel=0.01)
    run("estimate-ctf --spectra --amplitude-contrast 0.1 in.star", warning="0.1 is used, but the table gives 0.07")


def test_an_empty_shard_joins_the_others():
    thon_rings("m.mrc")
    run(f"for i in 0 1; do estimate-ctf {OPTICS} --shard $i/2 m.mrc -o $i.star; done; import-obs 1.star 0.star -o out.orb")
