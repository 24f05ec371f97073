"""Bad input gets one line that names the filter and the cause, and leaves nothing that looks whole."""
import json
import os
import pathlib
import pty
import shutil
import subprocess

import numpy as np
import pytest

from shell import FILTERS, MOMENTS, ROOT, SMALL, attempt, inspect, make_frame, refuse, run, split_frames

READERS = {"accum-autocorr": "observations-2d", "merge-accum": "sums-2d", "debias": "sums-2d",
           "extract-moments": "debiased-2d", "bispec-invert": "moments-2d", "sync-rings": "rings-2d",
           "fm-invert": "moments-3d", "refine-signal --steps 2": "signal-2d", "export-frames --format npy": "signal-2d",
           "compare-signals truth-2d.orb": "signal-2d"}


@pytest.fixture(autouse=True)
def streams(in_empty_folder):
    shutil.copytree(ROOT / "tests/fixtures/v1", ".", dirs_exist_ok=True)


@pytest.mark.parametrize("command", READERS)
def test_empty_cut_and_corrupt_streams(command):
    data = pathlib.Path(f"{READERS[command]}.orb").read_bytes()
    frames = split_frames(data)
    flipped = bytearray(data)
    flipped[len(data) // 2] ^= 1
    for damaged, cause in ((b"", "empty"), (data[:len(data) // 2], "cut short"), (b"".join(frames[:-1]), "end frame"),
                           (flipped, "corrupt"), (b"".join(frames[:1] + frames[2:]), "missing"),
                           (data + b"junk", "corrupt"), (b"hello\n", "not an .orb stream")):
        pathlib.Path("bad.orb").write_bytes(damaged)
        refuse(f"cat bad.orb | {command} --quiet -o out", cause)
        assert not os.path.exists("out") or (command == "accum-autocorr" and not inspect("out")["whole"])
    assert not list(pathlib.Path().glob(".orbitpipe-*"))


@pytest.mark.parametrize("command, cause", [
    ("debias observations-2d.orb", "put accum-autocorr before"),
    ("extract-moments sums-2d.orb", "put debias before"),
    ("bispec-invert debiased-2d.orb", "put extract-moments before"),
    ("sync-rings moments-2d.orb", "put bispec-invert before"),
    ("refine-signal rings-2d.orb", "put sync-rings before"),
    ("refine-signal moments-3d.orb", "put fm-invert before"),
    ("export-frames rings-2d.orb -o x.png", "put sync-rings before"),
    ("compare-signals truth-2d.orb moments-2d.orb", "put bispec-invert | sync-rings before"),
    ("bispec-invert moments-3d.orb", "use fm-invert"),
    ("fm-invert moments-2d.orb", "use bispec-invert"),
    ("accum-autocorr sums-2d.orb", "out of order"),
    ("debias moments-2d.orb", "out of order"),
    ("debias debiased-2d.orb", "already debiased"),
    ("refine-signal truth-2d.orb", "no moments"),
    ("bispec-invert moments-points.orb", "without --points"),
    ("accum-autocorr observations-2d.orb --radius 20", "too small"),
    ("accum-autocorr absent.orb", "No such file"),
    ("compare-signals truth-2d.orb signal-2d.orb --max-error 1e-12", "above --max-error"),
])
def test_wrong_stream(command, cause):
    result = attempt(command)
    assert result.returncode == 1 and result.stderr.startswith(command.split()[0]) and cause in result.stderr


@pytest.mark.parametrize("command, cause", [
    (f"{SMALL} --count 10x", "--count"), (f"{SMALL} --count 0", "--count"), (f"{SMALL} --count 1e99", "--count"),
    (f"{SMALL} --count", "needs a value"), (SMALL, "required"), (f"{SMALL} --count 1 --snr 1 --sigma 1", "not both"),
    (f"{SMALL} --count 1 --sigma nan", "--sigma"), (f"{SMALL} --count 1 --shard 2/2", "--shard"),
    (f"{SMALL} --count 1 --model sx", "so|se|mtd"), (f"{SMALL} --count 1 --field 99", "--model mtd"),
    (f"{SMALL} --count 1 --project", "3-D"), (f"{SMALL} --count 1 stray", "unexpected"),
    ("debias --sigma -1", "--sigma"), ("import-obs --raw 4xx4 -", "--raw"), ("export-frames -o x.gif", "--format"),
    ("accum-autocorr observations-2d.orb --delta 1e-5", "smallest --delta"),
    ("accum-autocorr observations-2d.orb --rings 99", "rings"),
    ("accum-autocorr observations-2d.orb -o observations-2d.orb", "overwrite"),
])
def test_bad_usage(command, cause):
    refuse(command, cause, status=2)


@pytest.mark.parametrize("name", FILTERS)
def test_common_options(name):
    refuse(f"{name} --quie", "unknown option", status=2)
    assert run(f"{name} --version").startswith(f"{name} (Orbitpipe) ")
    refuse(f"{name} --help >/dev/full", "No space left")


@pytest.mark.parametrize("command", [f"cat {stream}.orb | {name}" for name, stream in READERS.items()] + [
    f"{SMALL} --count 9", "inspect-frames sums-2d.orb", "export-frames signal-2d.orb --format png",
    "export-frames moments-2d.orb --format csv"])
def test_full_disk(command):
    refuse(f"{command} --quiet -o /dev/full", "No space left")


def test_failure_keeps_the_old_output():
    pathlib.Path("old.npy").write_text("precious")
    assert attempt("ulimit -f 1; export-frames observations-2d.orb -o old.npy").returncode == 1
    refuse("accum-autocorr observations-2d.orb --radius 20 -o old.npy", "too small")
    assert pathlib.Path("old.npy").read_text() == "precious"


@pytest.mark.parametrize("operand", ["given", "- <given", "<given"])
@pytest.mark.parametrize("name, content", [("import-obs", "files/array.npy"), ("accum-autocorr", "v1/observations-2d.orb")])
def test_observations_are_not_replaced_by_the_output(name, content, operand):
    original = ROOT / "tests/fixtures" / content
    shutil.copy(original, "given")
    refuse(f"{name} -o given {operand}", "the input", status=2)
    assert pathlib.Path("given").read_bytes() == original.read_bytes()


def test_noise_and_a_vanishing_rim_are_not_passed_off_as_moments():
    np.save("noise.npy", np.random.default_rng(1).normal(size=(400, 21, 21)))
    refuse(f"import-obs --sigma 1 noise.npy | accum-autocorr --radius 8 | {MOMENTS} -o out", "not clearly away from zero")
    refuse(f"import-obs --sigma 1 noise.npy | accum-autocorr --radius 8 --every 400 | {MOMENTS} -o out", "too few")
    refuse(f"{SMALL} --count 99 --max-shift 6 | accum-autocorr --radius 11 | {MOMENTS} -o out", "radius 11 may be wrong")
    assert not os.path.exists("out")
    y, x = np.mgrid[-32:32, -32:32]
    np.save("spot.npy", np.exp(-(x * x + 2 * y * y) / 150))
    run(f"gen-obs --signal spot.npy --radius 10 --count 99 | accum-autocorr | {MOMENTS} -o out", warning="vanishes")


def test_too_small_a_radius_gets_a_warning():
    run(f"{SMALL} --radius 16 --count 99 | accum-autocorr --radius 14.5 | {MOMENTS} -o out", warning="may be too small")


def test_unknown_sigma_and_radius_are_asked_for():
    run("export-frames observations-2d.orb -o stack.npy")
    refuse("import-obs stack.npy | accum-autocorr", "--radius", status=2)
    refuse("import-obs stack.npy | accum-autocorr --radius 5 | debias", "--sigma")


def test_nan_inside_a_stream():
    pathlib.Path("nan.orb").write_bytes(
        make_frame(b"HEAD", 0, {"kind": "observations", "dim": 2, "model": "se", "radius": 3}) +
        make_frame(b"OBSV", 1, {"source": "0" * 16, "first": 0, "stride": 1, "count": 1, "shape": [9, 9]},
                   np.full(81, np.nan, "<f4").tobytes()) + make_frame(b"END ", 2, {"finished": True}))
    refuse("accum-autocorr nan.orb", "NaN")


def on_terminal(command, stream):
    ours, theirs = pty.openpty()
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, stream: theirs}
    result = subprocess.run(["bash", "-c", command], **streams)
    os.write(theirs, b"\n")
    shown = os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    return result, shown


def test_no_binary_onto_a_terminal():
    result, shown = on_terminal(f"{SMALL} --count 1", "stdout")
    assert result.returncode == 1 and b"terminal" in result.stderr and shown.strip() == b""


@pytest.mark.parametrize("quiet", ["", "--quiet"])
def test_progress_is_drawn_only_on_a_terminal(quiet):
    run(f"{SMALL} --count 3000 -o obs.orb")
    command = f"(head -c 2000000 obs.orb; sleep 1; tail -c +2000001 obs.orb) | accum-autocorr --every 100 {quiet}"
    assert (b"left" in on_terminal(command, "stderr")[1]) == (not quiet)
    assert attempt(f"{command} >/dev/null").stderr == ""


def test_text_from_users_stays_text():
    name = b'a"\x1b[2J\n\xff.npy'
    run("export-frames observations-2d.orb -o stack.npy")
    os.rename("stack.npy", name)
    subprocess.run(["import-obs", name, "-o", "odd.orb"], check=True)
    assert json.loads(run("inspect-frames --json odd.orb"))["history"] == ['import-obs a"\\x1b[2J\\x0a\\xff.npy']
    complaint = subprocess.run(["debias", name], capture_output=True).stderr
    assert b"\x1b" not in complaint and complaint.count(b"\n") == 1
    pathlib.Path("forged.orb").write_bytes(make_frame(
        b"HEAD", 0, {"kind": "observations", "dim": 2, "model": "se", "history": ["\x1b[2J"]}))
    assert "\x1b" not in attempt("inspect-frames forged.orb").stdout
