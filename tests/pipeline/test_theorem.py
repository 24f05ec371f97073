"""Lags and points: any order, any distribution of rotations, and projections."""
import io
import pathlib

import numpy as np
import pytest

from shell import MOMENTS, SMALL, compare, refuse, run

TUPLES = [[(0, 0)], [(0, 0), (0, 0)], [(1, 2), (-3, 0), (1, 2)], [(0, 0), (0, 0), (0, 0), (0, 0), (2, -1), (2, -1)]]
CLEAN = "0 0 1 2\n-3 4 0 0 5 -6\n"


def write_tuples(tuples):
    pathlib.Path("tuples").write_text("".join(" ".join(str(x) for point in row for x in point) + "\n" for row in tuples))


def table(command):
    return np.genfromtxt(io.StringIO(run(f"{command} | {MOMENTS} --format csv")), delimiter=",", names=True)


@pytest.mark.parametrize("dim", [2, 3])
def test_lags_equal_numpy_s_products(dim):
    tuples = [[(x, y, x - y)[:dim] for x, y in row] for row in TUPLES]
    write_tuples(tuples)
    patches = np.random.default_rng(0).normal(size=(3,) + (9,) * dim).astype(np.float32)
    np.save("in.npy", patches)
    padded = np.pad(patches.astype(float), [(0, 0)] + [(8, 8)] * dim)
    wanted = [np.prod([np.roll(padded, [-x for x in lag[::-1]], range(1, dim + 1)) for lag in row], axis=0).sum() / 3
              for row in tuples]
    found = table(f"import-obs --dim {dim} --sigma 0 in.npy | accum-autocorr --lags tuples")
    np.testing.assert_allclose(found["moment"], wanted, rtol=1e-8)


@pytest.mark.parametrize("source", ["--count 4000", "--count 40 --model mtd"])
def test_debiased_lags_are_those_of_one_clean_copy(source):
    write_tuples(TUPLES)
    clean = table(f"{SMALL} --count 4000 --seed 1 | accum-autocorr --lags tuples")
    noisy = table(f"{SMALL} {source} --sigma 0.7 | accum-autocorr --lags tuples")
    slack = 4 * np.hypot(clean["standard_error"], noisy["standard_error"]) + 0.025 * clean["moment"] * ("mtd" in source)
    assert np.all(abs(noisy["moment"] - clean["moment"]) < slack) and np.all(slack < 0.15 * clean["moment"])


@pytest.mark.parametrize("source, anchor, deltas", [
    ("--signal phantom2d --radius 30 --count 1000", "simplex", (0.1, 0.01)),
    ("--signal phantom2d --radius 50 --count 2000", "pair", (0.02, 0.001)),
    ("--signal phantom3d --radius 12 --count 500 --envelope 1 --project", "simplex", (0.25, 0.025))])
def test_moments_approach_the_direct_average(source, anchor, deltas):
    write_tuples([[(5, 1)], [(-6, 0), (2, 3.5)], [(4, 4), (-4, 2), (0, -5)], [(1, 0), (5, 0), (0, 5), (-3, -3)]])
    source = f"gen-obs {source} --concentration 2 --max-shift 3"
    direct = table(f"{source} --model so | accum-autocorr --anchor centre --points tuples")["moment"]
    wide, thin = (table(f"{source} | accum-autocorr --anchor {anchor} --delta {delta} --points tuples")["moment"] / direct - 1
                  for delta in deltas)
    assert max(abs(thin)) < max(abs(wide)) / 3 and max(abs(thin)) < 0.03


def noise_errors(count, snr, seed=0):
    """Of orders 2 and 3. One seed gives the same poses with and without noise."""
    points = [(x, y) for x in range(-2, 3) for y in range(-1, 2)]
    write_tuples([[point, points[i - 4], points[i - 6]][:order] for i, point in enumerate(points) for order in (2, 3)])
    moments = (f"gen-obs --signal phantom2d --radius 5 --max-shift 0 --count {count} --seed {seed} $noise | "
               f"accum-autocorr --anchor pair --band 2 --points tuples | {MOMENTS} --format orb")
    report = compare("clean.orb", f"{moments} -o clean.orb; noise='--snr {snr}'; {moments}")
    return np.array([report["order_2"], report["order_3"]])


@pytest.mark.long
def test_the_paper_s_slopes_at_low_snr():
    slopes = np.log(noise_errors(60000, 0.02) / noise_errors(60000, 0.01)) / np.log(2)
    assert slopes == pytest.approx([-4, -5], abs=0.25)


@pytest.mark.long
def test_the_paper_s_slope_against_the_count():
    few, many = (np.mean([noise_errors(count, 0.3, seed) for seed in range(4)], axis=0) for count in (200, 12800))
    assert np.log(many / few) / np.log(64) == pytest.approx([-1, -1], abs=0.15)


def test_output_name_chooses_the_format():
    write_tuples(TUPLES)
    run(f"for name in m.csv m.orb m.txt; do {SMALL} --count 3 | accum-autocorr --lags tuples | {MOMENTS} -o $name; done")
    run("export-frames m.orb -o e.csv; cmp m.csv e.csv; export-frames m.orb -o e.txt; cmp m.txt e.txt")


def test_concentration_makes_rotations_non_uniform():
    write_tuples([[(4, 0)], [(0, 4)], [(-4, 0)], [(0, -4)]])
    uniform, concentrated = (table(f"{SMALL} --count 2000 --concentration {k} | accum-autocorr --points tuples") for k in (0, 3))
    assert np.ptp(uniform["moment"]) < 6 * uniform["standard_error"].max()
    assert np.ptp(concentrated["moment"]) > 20 * concentrated["standard_error"].max()


@pytest.mark.parametrize("content", [
    b"# lags\n\n0 0 1 2 # first\n  \n-3\t4\t0\t0\t5\t-6",
    b"x1,y1,x2,y2,x3,y3\r\n0,0,1,2,,\r\n-3,4,0,0,5,-6\r\n,,,,,\r\n",
    b'\xef\xbb\xbf"0";"0";"1";"2"\r"-3";"4";"0";"0";"5";"-6"\r',
    b"dx,dy,col,row,lag x,lag y\n0,0 1,2\n-3,4 0,0 5,-6\n",
    b"(0, 0); (+1, 2.0)\n[-3, 4], [0, 0], [5, -6]\n",
    "# d\xe9calages\n0 0 1 2\n-3 4 0 0 5 -6\n".encode("latin-1"),
    "0\u00a00 1 2\n\u22123 4 0 0 5 \u22126\n".encode(),
    *(CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be")),
    ("\ufeff\u03c41x\t\u03c41y\r\n" + CLEAN).encode("utf-16-be"),
])
def test_typed_files_read_like_the_clean_one(content):
    pathlib.Path("typed").write_bytes(content)
    pathlib.Path("clean").write_text(CLEAN)
    typed, clean = (run(f"{SMALL} --count 3 | accum-autocorr --lags {name} | {MOMENTS}") for name in ("typed", "clean"))
    assert typed == clean and len(clean.splitlines()) == 3


def test_commas_that_may_be_decimal_get_a_warning():
    pathlib.Path("typed").write_text("0,5;1,5\n")
    run(f"{SMALL} --count 1 | accum-autocorr --points typed -o sums.orb", warning="line 1: each comma")


@pytest.mark.parametrize("option, content, cause", [
    ("--lags", "0 0\n1 2 3\n", "line 2: 3 numbers"), ("--lags", "0 0\r\n\r\nx y\r\n", "line 3: 'x'"),
    ("--lags", "1 O\n", "line 1: 'O'"), ("--lags", "0,,0\n", "line 1: a field is empty"),
    ("--lags", "0 0.5\n", "line 1: a lag must be a whole"), ("--lags", "0 0 " * 9, "highest order"),
    ("--lags", "0 1e9\n", "limit"), ("--lags", "# nothing\n", "no tuples"), ("--lags", "nan nan\n0 0\n", "line 1"),
    ("--points", "0,5\t1,5\n", "line 1: it seems to have decimal"), ("--points", '"0,5","1,5"\n', "line 1: it seems"),
    ("--points", "0,5 1 2,5 3\n", "line 1: it seems"),
    *(("--lags", f"{header}\n0,1\n", "line 1: the columns") for header in ("dy,dx", "row,col", "lag y,lag x", "Y_px;X_px")),
    ("--lags", "y1,x1\n0,1\n", "line 1: the columns"), ("--lags", "(3),4\n", "line 1: a number stands alone"),
    ("--lags", "#N/A,1\n0,0\n", "line 1: '#N/A'"), ("--lags", "0 0 1 2% 3 4\n", "line 1: '2%'"),
    ("--points", "0 0\n6.5 2\n", "line 2: point 1"), ("--points", "1;2,5;3\n", "line 1: commas and semicolons")])
def test_bad_lines_are_named(option, content, cause):
    pathlib.Path("typed").write_text(content, newline="")
    run(f"{SMALL} --count 1 -o obs.orb")
    refuse(f"accum-autocorr obs.orb {option} typed", cause)
