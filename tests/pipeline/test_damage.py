"""Stages, sums and pictures that are damaged or stale, and jobs that cannot all be submitted."""
import io
import os
import pathlib

import mrcfile
import numpy as np
import pytest
from PIL import Image

from shell import ROOT, attempt, inspect, refuse, run

CLUSTER = ROOT / "examples/cluster"
SOURCE = "gen-obs --signal beads2d --radius 5 --count 60 --sigma 0.3"


def spoil(path):
    data = bytearray(pathlib.Path(path).read_bytes())
    data[len(data) // 2] ^= 1
    pathlib.Path(path).write_bytes(data)


@pytest.mark.long
@pytest.mark.parametrize("files", ["in.mrcs", "--files-from list"])
def test_a_damaged_or_missing_file_of_a_stage_is_redone(files):
    run(f"{SOURCE} | export-frames -o in.mrcs; echo in.mrcs >list")
    command = (f"recover-signal --threads 1 --radius 5 {files} --work w --poses p.csv --halves h -o out.npy;"
               "cat p.csv h1.mrc out.npy | cksum")
    first = run(command)
    for harm, name in (spoil, "signal.orb"), (spoil, "poses.csv"), (os.remove, "half1.mrc"):
        harm(f"w/{name}")
        assert run(command) == first


def test_a_reference_may_come_by_a_pipe():
    run(f"{SOURCE} --truth t.orb | export-frames -o in.mrcs")
    run("recover-signal --threads 1 --radius 5 in.mrcs --reference <(cat t.orb) --work w -o out.mrc")


@pytest.mark.long
def test_the_cluster_scripts_redo_what_is_damaged_or_stale(monkeypatch):
    monkeypatch.setenv("PARALLEL_HOME", os.getcwd())
    pathlib.Path("job.sh").write_text('observe() { import-obs --radius 5 in.mrcs "$@"; }\n'
                                      'accumulate() { accum-autocorr "$@"; }\n')
    command = f"{CLUSTER}/parallel.sh job.sh out 2"
    run(f"{SOURCE} | export-frames -o in.mrcs; {command}")
    spoil("out/shard-1.orb")
    assert "is damaged" in attempt(command).stderr and inspect("out/sums.orb")["observations"] == 60
    run(f"{SOURCE} --count 70 | export-frames -o in.mrcs; {command}")
    assert inspect("out/sums.orb")["observations"] == 70
    result = attempt(f"{command} --joblog log --resume")
    assert result.returncode == 2 and "--resume" in result.stderr


@pytest.fixture
def slurm(monkeypatch):
    """Notes the options of each job, and refuses the one whose number is in REFUSED."""
    os.mkdir("bin")
    for name, text in [("sbatch", 'echo "$*" >>jobs; id=$(wc -l <jobs); [ "$id" != "${REFUSED:-}" ] && echo "$id;west"'),
                       ("scancel", 'echo "$*" >cancelled')]:
        pathlib.Path(f"bin/{name}").write_text(f"#!/bin/bash\n{text}\n")
        os.chmod(f"bin/{name}", 0o755)
    monkeypatch.setenv("PATH", f"{os.getcwd()}/bin:{os.environ['PATH']}")
    return f"{CLUSTER}/slurm.sh {CLUSTER}/aligned-job.sh out 8"


@pytest.mark.parametrize("throttle", ["--array=0-7%2", "-a 0-7%2", "--array %2"])
def test_only_the_parts_are_an_array_and_only_the_first_job_waits(slurm, throttle):
    assert run(f"{slurm} {throttle} -d afterany:99 --time 5") == "1 2 3 4 5\n"
    jobs = pathlib.Path("jobs").read_text().splitlines()
    assert [job.count("--array=0-7%2") for job in jobs] == [job.count("array") for job in jobs] == [0, 1, 0, 1, 0]
    assert ["afterany:99" in job for job in jobs] == [True] + 4 * [False] and all("--time 5" in job for job in jobs)


def test_a_failed_submission_leaves_no_job(slurm):
    for option in "--array=0-3", "--chdir=/":
        result = attempt(f"{slurm} {option}")
        assert result.returncode == 2 and option[:7] in result.stderr and not os.path.exists("jobs")
    assert attempt(f"REFUSED=3 {slurm}").returncode == 1
    assert pathlib.Path("cancelled").read_text() == "--clusters=west 1 2\n"


def encoded(**options):
    file = io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (64, 64), "u1")).save(file, **options)
    return bytearray(file.getvalue())


def test_a_library_s_warning_of_damage_is_ours():
    data = encoded(format="TIFF", compression="jpeg")
    data[1000:1002] = b"\xff\xd9"
    pathlib.Path("cut.tif").write_bytes(data)
    refuse("import-obs cut.tif", "bad TIFF file")
    data = encoded(format="JPEG")
    pathlib.Path("long.jpg").write_bytes(data[:-2] + b"spare" * 20 + data[-2:])
    run("import-obs long.jpg -o out.orb", warning="may be damaged")


def test_large_halves_are_refused_by_their_header():
    for name in "a.mrc", "b.mrc":
        mrcfile.new_mmap(name, (600,) * 3, mrc_mode=2).close()
    refuse("sharpen-map a.mrc b.mrc -o out.mrc", "a side of 600 pixels, which is beyond the limit")


def test_a_stream_under_a_picture_s_name_is_named():
    run(f"{SOURCE} -o copies.mrc", warning="export-frames")


def test_the_report_keeps_a_name_s_letters():
    name = "grid1\u20133\u00a0\U00020bb7.mrcs"
    run(f"{SOURCE} | export-frames -o {name}; recover-signal --threads 1 --radius 5 {name} --report r.html -o out.mrc")
    assert f" {name} " in pathlib.Path("r.html").read_text()
