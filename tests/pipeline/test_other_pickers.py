"""Other programs' picks and tables, the rule that gives a pick its micrograph, and picks that miss."""
import os
import pathlib

import mrcfile
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from microscope import Molecule
from shell import attempt, refuse, run
from tables import block, items, load, save

OPTICS = block("optics", OpticsGroup=1, Voltage=300, SphericalAberration=2.7, AmplitudeContrast=0.1, MicrographPixelSize=4)
PLACES = [(20, 30), (41, 12)]
CUT = "--box 12 --micrographs mics.star"


def write(path, text, encoding="utf-8"):
    pathlib.Path(path).parent.mkdir(parents=True, exist_ok=True)
    pathlib.Path(path).write_bytes(text.encode(encoding))


def micrographs(*names):
    images = np.random.default_rng(0).normal(size=(len(names), 48, 56)).astype("f4")
    for name, image in zip(names, images):
        write(name, "")
        mrcfile.write(name, image, overwrite=True)
    save("mics.star", OPTICS, block("micrographs", MicrographName=names, OpticsGroup=1, DefocusU=1e4))
    return [[image[y - 6:y + 6, x - 6:x + 6] for x, y in PLACES] for image in images]


def pixels(arguments, warning=None):
    return [image for image, _ in items(arguments, warning)]


def boxes(path):
    write(path, "".join(f"{x - 8}\t{y - 8}\t16\t16\n" for x, y in PLACES))


def records(path, **fields):
    columns = {name.replace("__", "/"): np.array(values) for name, values in fields.items()}
    table = np.zeros(len(columns["uid"]), [(name, column.dtype, column.shape[1:]) for name, column in columns.items()])
    for name, column in columns.items():
        table[name] = column
    with open(path, "wb") as file:
        np.save(file, table)


@pytest.mark.parametrize("name, text, encoding", [
    ("m.1.box", "12 22 16 16 -3\r\n\r\n  33   4  17  17 -3", "utf-8-sig"),
    ("m.1.cbox", "data_global\n\n_cbox_format_version 1.0\n\ndata_cryolo\n\nloop_\n_CoordinateX #1\n_CoordinateY #2\n"
     "_CoordinateZ #3\n_Width #4\n_Height #5\n_Confidence #6\n12.0 22.0 <NA> 16.0 16.0 0.9\n33 4 <NA> 16 16 0.4\n", "utf-8"),
    ("topaz.txt", "image_name\tx_coord\ty_coord\tscore\nm.1\t20\t30\t2.5\nm.1\t41\t12\t-1\n", "utf-8"),
    ("topaz.csv", 'score;y_coord;x_coord;image_name\r\n2,5;30;20;"m.1"\r\n;;;\r\n-1;12;41;m.1\r\n', "utf-16"),
    ("m.1.txt", "x_coord\ty_coord\n20\t30\n41\t12\n", "utf-8")])
def test_each_picker_s_file_gives_the_same_cuts(name, text, encoding):
    cuts = micrographs("raw/m.2.mrc", "raw/m.1.mrc")
    write(name, text, encoding)
    write("m.2.box", "")
    np.testing.assert_array_equal(pixels(f"{CUT} m.2.box {name}"), cuts[1])


def test_a_bad_row_is_named_by_its_own_line():
    micrographs("m.mrc")
    write("m.box", "12 22 16 16\n\n12 x 16 16\n")
    refuse(f"import-obs {CUT} m.box", "line 3: 'x' is not a number")
    write("m.box", "12 22 16 16\n\n912 22 16 16\n")
    refuse(f"import-obs {CUT} m.box", "line 3: the pick at x = 920")


def test_cryosparc_s_particles_are_joined_to_their_passthrough():
    os.mkdir("J5")
    stack = np.random.default_rng(0).normal(size=(3, 16, 16)).astype("f4")
    mrcfile.write("J5/s.mrc", stack)
    turns, uids = Rotation.random(2, random_state=1), np.array([2 ** 63 + 5, 2 ** 63 + 4], "u8")
    records("J5/p.cs", uid=uids, alignments3D__pose=turns.as_rotvec().astype("f4"), alignments3D__split=[1, 0],
            alignments3D__shift=np.array([[1, -0.5], [0, 0]], "f4"), alignments3D__psize_A=[4., 4.])
    refuse("import-obs J5/p.cs", "passthrough")
    records("J5/J5_passthrough_particles.cs", uid=uids[::-1], blob__path=[b">J5/s.mrc"] * 2, blob__idx=np.array([0, 2], "u4"),
            blob__psize_A=[2., 2.], ctf__df1_A=[1e4, 2e4], ctf__df2_A=[9e3, 1.9e4], ctf__df_angle_rad=[0, np.pi / 4],
            ctf__accel_kv=[200, 200], ctf__cs_mm=[1.4, 1.4], ctf__amp_contrast=[0.07, 0.07])
    (image, facts), _ = items("J5/*.cs")
    assert np.array_equal(image, stack[2]) and facts["centre"] == [6, 9] and facts["half"] == 2
    assert [facts[key] for key in ("defocus_u", "defocus_v", "angle", "kilovolts")] == pytest.approx([2e4, 1.9e4, 45, 200])
    run("cd J5; import-obs p.cs | export-frames -o ../out.star")
    rows = load("out.star")["particles"]
    angles = np.array([rows[f"Angle{name}"] for name in ("Rot", "Tilt", "Psi")], float).T
    np.testing.assert_allclose(Rotation.from_euler("ZYZ", angles, degrees=True).as_matrix(), turns.as_matrix(), atol=1e-4)
    assert rows["_cryosparcUid"] == [str(uid) for uid in uids]


def test_cryosparc_s_picks():
    cuts = micrographs("m.mrc")
    x, y = np.transpose(PLACES)
    records("p.cs", uid=[1, 2], location__micrograph_path=[b"J2/m.mrc"] * 2, location__micrograph_shape=[[48, 56]] * 2,
            location__center_x_frac=x / 56, location__center_y_frac=y / 48)
    np.testing.assert_array_equal(pixels(f"{CUT} <(cat p.cs)"), cuts[0])


def test_folders_tell_micrographs_of_one_name_apart():
    cuts = micrographs("Movies/day1/a.mrc", "Movies/day2/a.mrc", "Movies/day2/b.mrc")
    for name in "job/day2/a_autopick.box", "job/day1/a_autopick.box", "job/day1/b_autopick.box", "a.box":
        boxes(name)
    np.testing.assert_array_equal(pixels(f"{CUT} job/day2/a* job/day1/a*"), cuts[1] + cuts[0])
    refuse(f"import-obs {CUT} job/day1/b*", "no micrograph")
    refuse(f"import-obs {CUT} a.box", "several micrographs")
    boxes("job/day3/b_autopick.box")
    boxes("job/day2/b_autopick.box")
    run(f"import-obs {CUT} job/day[23]/b* -o out.orb", warning="both cut from")


@pytest.mark.parametrize("ending", ["", "_autopick", "_my_own"])
@pytest.mark.parametrize("dropped", ["p_1_2", "p_1_left", "p_10"])
def test_the_picks_of_a_dropped_micrograph_never_go_to_a_near_miss(ending, dropped):
    cuts = micrographs("p_1.mrc", "p_2.mrc")
    for stem in "p_1", "p_2", dropped:
        boxes(f"{stem}{ending}.box")
    np.testing.assert_array_equal(pixels(f"{CUT} p_[12]{ending}.box"), cuts[0] + cuts[1])
    refuse(f"import-obs {CUT} p_*.box", f"{dropped}{ending}.box matches no micrograph")


@pytest.fixture
def centres():
    rng = np.random.default_rng(0)
    image, centres = Molecule(8, 0).field(300, 2.6, rng)
    mrcfile.write("m.mrc", (image[:260] + rng.normal(0, 0.7, (260, 300))).astype("f4"))
    return centres[centres[:, 1] < 250].T


@pytest.mark.parametrize("spoil, advice", [
    (lambda x, y: (x, 259 - y), "flip-y"), (lambda x, y: (299 - x, 259 - y), "flip-x,flip-y"), (lambda x, y: (y, x), "swap"),
    (lambda x, y: (x / 4, y / 4), "scale=4"), (lambda x, y: (2 * x, 2 * y), "scale=0.5"),
    (lambda x, y: (x + 12, y + 12), "shift=-12:-12")])
def test_picks_that_miss_are_told_what_would_fit(centres, spoil, advice):
    for name, (x, y) in ("good", centres), ("bad", spoil(*centres)):
        save(f"{name}.star", block("", MicrographName="m.mrc", CoordinateX=x, CoordinateY=y))
    assert f"would fit with --coordinates {advice}\n" in attempt("import-obs --radius 8 bad.star -o bad.orb").stderr
    np.testing.assert_array_equal(pixels(f"--radius 8 --coordinates {advice} bad.star"), pixels("--radius 8 good.star"))


def test_random_picks_are_noticed(centres):
    x, y = np.random.default_rng(1).uniform(0, 259, (2, 300))
    save("t.star", block("", MicrographName="m.mrc", CoordinateX=x, CoordinateY=y))
    run("import-obs --radius 8 t.star -o out.orb", warning="shows only noise")


def test_the_driver_takes_the_table_of_micrographs(centres):
    save("mics.star", block("", MicrographName="m.mrc"))
    write("m.box", "".join(f"{x - 8:.0f} {251 - y:.0f} 16 16\n" for x, y in centres.T))
    command = "recover-signal --radius 8 --micrographs mics.star --coordinates flip-y m.box -o out.npy --explain"
    run(f"{command} | grep import-obs | cut -d'|' -f1 | bash >cuts.orb")
    assert '--micrographs "$work/ctf.star"' in run(f"{command} --voltage 300 --cs 2 --pixel-size 4")
    refuse(f"{command} --coordinates upside-down", "--coordinates takes", 2)
