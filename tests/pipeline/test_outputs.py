"""The outputs of a run appear together, only when it succeeds, and never in place of what it reads."""
import json
import os
import pathlib
import shutil

import mrcfile
import numpy as np
import pytest

from shell import attempt, refuse, run

RECOVER = "recover-signal --quiet --threads 1 --radius 6"


@pytest.fixture(autouse=True)
def stack(in_empty_folder):
    run("gen-obs --signal beads2d --radius 6 --count 60 --sigma 0.3 | export-frames -o s.mrcs")
    pathlib.Path("in.star").write_text("data_\nloop_\n_rlnImageName\n" + "".join(f"{i + 1}@s.mrcs\n" for i in range(60)))


def folder():
    return {path.name: path.read_bytes() for path in pathlib.Path().iterdir() if path.is_file()}


def with_stand_in(name, script):
    """A folder of the filters, in which one is a script."""
    os.mkdir("bin")
    for path in pathlib.Path(shutil.which("recover-signal")).parent.iterdir():
        if path.name not in (name, "recover-signal"):
            os.symlink(path, f"bin/{path.name}")
    shutil.copy(shutil.which("recover-signal"), "bin")
    pathlib.Path(f"bin/{name}").write_text(f'#!/bin/bash\n[[ $* != *--version* ]] || exit 0\n{script}\n')
    os.chmod(f"bin/{name}", 0o755)


@pytest.mark.parametrize("arguments", [
    "in.star.gz -o s.mrcs", "- -o s.mrcs <in.star", "in.star -o link.mrcs", "in.star -o a.npy --report hard.mrcs",
    "<(cat in.star) -o a.npy --poses s.mrcs --work w"])
def test_a_file_that_a_table_names_is_never_replaced(arguments):
    run("gzip -k in.star; ln -s s.mrcs link.mrcs; ln s.mrcs hard.mrcs")
    before = folder()
    result = attempt(f"{RECOVER} {arguments}")
    assert result.returncode == 2 and "would overwrite the input" in result.stderr and folder() == before


@pytest.mark.parametrize("command", [
    "import-obs in.star | whiten-obs | export-frames --count 9 -o s.star",
    "cat s.mrcs | import-obs --invert | export-frames -o s.star",
    "import-obs <link.mrcs | export-frames --count 9 -o s.star", "import-obs link.mrcs | export-frames --count 9 -o s.star",
    "import-obs --radius 6 --dim 2 h2.mrc | accum-aligned | merge-accum | average-aligned --halves h -o a.orb",
    f"cat h2.mrc | {RECOVER} --dim 2 - --halves h -o a.npy", f"cat h2.mrc | {RECOVER} --dim 2 - --halves h -o a.npy --work w"])
def test_a_file_with_an_implied_name_replaces_nothing_that_the_pipe_has_read(command):
    run("ln -s s.mrcs link.mrcs; cp s.mrcs h2.mrc")
    before = folder()
    result = attempt(command)
    assert result.returncode == 2 and "would overwrite" in result.stderr and folder() == before


def test_an_export_can_be_repeated():
    run("mkdir out; for count in 60 60 9 8; do import-obs s.mrcs | export-frames --count $count -o other.star; done")
    run("for again in 1 2; do import-obs s.mrcs | export-frames -o out/s.star; done")
    run("import-obs other.star -o kept.orb; export-frames --count 5 kept.orb -o other.star")
    assert len(mrcfile.read("other.mrcs")) == 5


def test_a_listed_file_of_coordinates_is_never_replaced():
    pathlib.Path("picks.star").write_text("data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n9 9\n")
    pathlib.Path("all.star").write_text("data_\nloop_\n_rlnMicrographName\n_rlnMicrographCoordinates\n1@s.mrcs picks.star\n")
    refuse("import-obs --box 8 all.star -o picks.star", "would overwrite the input", 2)


@pytest.mark.parametrize("name, script, cause", [
    ("export-frames", "echo 'export-frames: no room' >&2; exit 1", "no room"),
    ("whiten-obs", "ulimit -c 0; kill -SEGV $$", "whiten-obs crashed"),
    ("average-aligned", "cat >/dev/null; kill -PIPE $$", "average-aligned crashed"),
    ("average-aligned", "kill -KILL $$", "memory")])
def test_a_failed_stage_is_named_and_changes_no_file(name, script, cause):
    with_stand_in(name, script)
    run("echo earlier | tee a.npy p.csv r.svg h1.mrc")
    before = folder()
    result = attempt(f"bin/{RECOVER} s.mrcs -o a.npy --poses p.csv --report r.svg --halves h")
    assert result.returncode == 1 and cause in result.stderr and folder() == before


def test_an_output_keeps_its_link_and_its_mode():
    run(f"umask 027; touch real.csv; chmod 604 real.csv; ln -s real.csv p.csv; {RECOVER} s.mrcs -o a.npy --poses p.csv")
    assert os.path.islink("p.csv") and len(pathlib.Path("real.csv").read_text().splitlines()) == 61
    assert [os.stat(name).st_mode & 0o777 for name in ("real.csv", "a.npy")] == [0o604, 0o640]
    assert not list(pathlib.Path().glob(".orbitpipe*"))


def test_halves_wait_for_the_result():
    run("import-obs --radius 6 s.mrcs | accum-aligned -o sums.orb")
    assert attempt("average-aligned --halves h sums.orb -o /dev/full").returncode == 1
    assert sorted(folder()) == ["in.star", "s.mrcs", "sums.orb"]


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_two_outputs_do_not_share_standard_output(name):
    refuse(f"import-obs --radius 6 s.mrcs -o s.orb && true | accum-aligned s.orb --poses {name}", "would be mixed", 2)
    assert len(run(f"accum-aligned s.orb --poses {name} -o sums.orb").splitlines()) == 61


@pytest.mark.parametrize("factor, cause", [(0, "all blank"), (1e-19, "scale the data up"), (1e19, "scale the data down")])
def test_values_out_of_range_are_named(factor, cause):
    np.save("x.npy", factor * np.random.default_rng(0).normal(size=(30, 20, 20)))
    refuse("import-obs x.npy | whiten-obs -o x.orb", cause)


@pytest.mark.parametrize("command", ["whiten-obs <cut.orb", "accum-aligned <cut.orb", "accum-aligned --passes 2 cut.orb"])
def test_a_stream_that_is_cut_in_its_first_frame_says_so(command):
    refuse(f"import-obs --radius 6 s.mrcs -o s.orb; head -c 20000 s.orb >cut.orb; true | {command} -o x.orb", "cut short")


def test_the_first_failure_gives_the_status_and_its_advice_can_be_taken():
    assert attempt(f"{RECOVER} --wedge 60 s.mrcs -o a.npy").returncode == 2
    run("import-obs s.mrcs | export-frames -o s.npy")
    copies = np.load("s.npy")
    copies[3, 3, 3] = np.nan
    np.save("s.npy", copies)
    assert "--skip-bad" in attempt(f"{RECOVER} s.npy -o a.npy").stderr
    run(f"{RECOVER} --skip-bad s.npy -o a.npy", warning="left out 1 patches")
    np.savez("z.npz", x=copies[:2])
    assert "TMPDIR" in attempt("TMPDIR=none import-obs z.npz -o x.orb").stderr


def test_events_tell_all_that_was_said_even_when_it_is_not_printed():
    run("import-obs s.mrcs | export-frames -o s.npy")
    copies = np.load("s.npy")
    copies[3, 3, 3] = np.nan
    np.save("s.npy", copies)
    for again in "", "kept":
        run(f"ORBITPIPE_EVENTS=told{again} {RECOVER} --skip-bad s.npy --work w --report r.svg -o a.npy", warning="left out 1")
        events = [json.loads(line) for line in pathlib.Path(f"told{again}").read_text().splitlines()]
        assert [event["filter"] for event in events if event["event"] == "warning"] == ["import-obs"]
        assert any(event["event"] == "note" and "resolution" in event["text"] for event in events)
        assert "left out 1 patches" in pathlib.Path("r.svg").read_text()
    for command, is_of_machine in ("import-obs s.npy -o a.orb", False), ("import-obs s.mrcs -o /dev/full", True):
        assert attempt(f"ORBITPIPE_EVENTS=failed {command}").returncode == 1
        last = json.loads(pathlib.Path("failed").read_text().splitlines()[-1])
        assert last["event"] == "failure" and last["of_machine"] == is_of_machine


def test_a_folder_of_release_1_2_is_redone():
    run(f"{RECOVER} s.mrcs --work w -o a.npy; echo other >w/signal.orb; echo '1234 56 6' >w/signal.orb.stamp; "
        f"echo 'whiten-obs: a note' >w/signal.orb.log; {RECOVER} s.mrcs --work w -o b.npy; cmp a.npy b.npy")
