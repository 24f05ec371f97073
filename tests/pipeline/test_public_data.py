"""The way from the published files to our inputs, on small stand-ins. Nothing is downloaded."""
import gzip
import os
import pathlib
import re
import shutil
import sys

import mrcfile
import numpy as np
import pytest
from PIL import Image
from scipy import io

from shell import ROOT, attempt, compare, inspect, run
from tables import block, load, save

pytestmark = pytest.mark.long
FETCH = f"PATH=$PWD/bin:$PATH {ROOT}/examples/figures/fetch-data.sh data"
PREPARE = f"{sys.executable} {ROOT}/examples/figures/prepare_data.py data"
PUBLISHED = pathlib.Path("data/published")


def mock_curl(status=0):
    """It writes the address into the file."""
    os.makedirs("bin", exist_ok=True)
    pathlib.Path("bin/curl").write_text(f'#!/bin/bash\nmkdir -p "${{7%/*}}"; echo "$8" | tee -a calls >"$7"; exit {status}\n')
    os.chmod("bin/curl", 0o755)


def write_stand_ins():
    mock_curl()
    run(FETCH)
    rng, (y, x) = np.random.default_rng(0), np.indices((200, 240))
    for path in PUBLISHED.glob("*/*.png"):
        Image.fromarray((3000 - 1000 * (np.hypot(x - 101.5, y - 89.5) < 20)).astype(np.uint16)).save(path)
    for path in PUBLISHED.glob("labels/*"):
        path.write_text("101.5,89.5\n3,100\n230,100\n")
    (PUBLISHED / "emd_1883.map.gz").write_bytes(gzip.compress(b"a map"))
    names = [f"20170629_000{number}_frameImage" for number in range(21, 27)]
    for name in names[:5]:
        mrcfile.write(PUBLISHED / f"betagal/{name}.mrcs", rng.normal(size=(2, 64, 64)).astype("f2"), overwrite=True)
    micrographs = [f"MotionCorr/job002/Movies/{name}.mrc" for name in names]
    save(PUBLISHED / "betagal/particles.star", block("optics", Voltage=200),
         block("particles", ImageName=[f"000002@Extract/{name}.mrcs" for name in names], MicrographName=micrographs,
               CoordinateX=900, CoordinateY=range(6), DefocusU=1))
    save(PUBLISHED / "betagal/micrographs_ctf.star",
         block("micrographs", MicrographName=micrographs[::-1], DefocusU=range(9005, 8999, -1), DefocusV=8000, DefocusAngle=7))
    line = np.c_[np.linspace(1.4, 1.6, 200), np.full(200, 1.5)]
    particles = np.array([{"points": points, "sigma": points[:, 0]} for points in (line, line[:9], line[:, ::-1])])
    io.savemat(PUBLISHED / "origami/tud_dol50_filtered.mat", {"particles": particles})
    io.savemat(PUBLISHED / "origami/fig2f_549_TUD_30%.mat", {"fused": 130 * line, "other": line[:5]})


def test_a_failed_download_leaves_no_file_and_a_whole_one_is_kept():
    mock_curl(22)
    assert attempt(FETCH).returncode == 22 and not (PUBLISHED / "camera.png").exists()
    mock_curl()
    run(f"rm calls; {FETCH}; {FETCH}")
    calls = pathlib.Path("calls").read_text().splitlines()
    assert len(calls) == len(set(calls)) == 72 and all(re.fullmatch(r"https://([\w./-]|%20|%25)+", call) for call in calls)


def test_the_inputs_are_made():
    write_stand_ins()
    run(PREPARE)
    stack, reference = mrcfile.read("data/real/apoferritin.mrcs"), np.load("data/real/apoferritin_reference.npy")
    assert stack.shape == (10, 50, 60) and stack[0, 22, 25] == 2000 and len(os.listdir("data/real/apoferritin")) == 20
    assert np.argwhere(reference > reference.max() / 2).mean(0) == pytest.approx([17, 17], abs=0.05)
    assert load("data/real/betagal/particles.star")["particles"]["DefocusU"] == [str(9000 + i) for i in range(5)]
    run("import-obs data/real/betagal/particles.star -o betagal.orb; import-obs data/real/origami.mrcs -o origami.orb")
    assert inspect("betagal.orb")["pixel_size"] == 3.54 and inspect("origami.orb")["pixel_size"] == 20
    counts = mrcfile.read("data/real/origami.mrcs").astype(float) ** 2
    assert counts.sum((1, 2)) == pytest.approx([200, 200], rel=1e-3) and np.sum(counts[0, 31] > 5) == 13
    np.testing.assert_allclose(549 * np.load("data/real/origami_reference.npy"), counts[0], atol=0.05)


@pytest.mark.extended
def test_faint_copies_in_single_exposures_do_not_jam_their_fields(shared):
    real = shared / "data/real"
    run(f"import-obs --dim 2 --model mtd --radius 12 --invert {real}/apoferritin_one_frame.mrcs | whiten-obs |"
        "accum-aligned --threads 1 --provisional | average-aligned -o found.orb")
    assert inspect("found.orb")["copies"] < 2000
    assert compare(f"--shift --scale --radius 13 {real}/apoferritin_reference.npy", "cat found.orb")["pixel_error"] < 0.05


def test_the_published_micrographs_give_the_stack_that_we_measured(shared):
    write_stand_ins()
    for path in (PUBLISHED / "apoferritin").iterdir():
        shutil.copyfile(shared / "data/real/apoferritin" / path.name, path)
    run(PREPARE)
    np.testing.assert_array_equal(mrcfile.read("data/real/apoferritin.mrcs"), mrcfile.read(shared / "data/real/apoferritin.mrcs"))
