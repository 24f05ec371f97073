"""No file is lost, a failure names its cause, and limits and signals end a run promptly."""
import os
import pathlib
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

from shell import FILTERS, INVERT_2D, ROOT, SMALL, assert_same_sums, attempt, inspect, refuse, run, split_frames

needs_plain_build = pytest.mark.skipif("sanitized" in os.environ.get("ORBITPIPE_BUILD", ""),
                                       reason="the sanitizers reserve more address space than any limit allows")


@pytest.fixture(autouse=True)
def streams(in_empty_folder):
    for folder in "v1", "v2", "files":
        shutil.copytree(ROOT / "tests/fixtures" / folder, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("content, command", [
    ("sums-2d.orb", "inspect-frames X -o Y"), ("sums-2d.orb", "inspect-frames X >>Y"), ("sums-2d.orb", "merge-accum X >>Y"),
    ("truth-2d.orb", "compare-signals X signal-2d.orb -o Y"), ("truth-2d.orb", "compare-signals X signal-2d.orb --aligned Y"),
    ("signal-2d.orb", "compare-signals truth-2d.orb -o Y <X"), ("signal-2d.orb", "export-frames X --format png -o Y"),
    ("tuples.txt", "accum-autocorr observations-2d.orb --lags X -o Y"),
    ("tuples.txt", "accum-autocorr observations-2d.orb --points X -o Y"),
    ("array.npy", "gen-obs --signal X --radius 4 --count 1 --truth Y"),
    ("observations-2d.orb", "whiten-obs X --sample Y"), ("observations-whitened.orb", "whiten-obs --like X -o Y"),
    ("observations-2d.orb", "accum-aligned X --poses Y"), ("signal-halves.orb", "accum-aligned --reference X -o Y"),
    ("sums-aligned.orb", "average-aligned X -o Y"), ("sums-aligned.orb", "average-aligned X --halves half"),
    ("tuples.txt", "draw-report signal-halves.orb --messages X -o Y"), ("array.npy", "recover-signal --radius 4 X --report Y")])
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_no_output_replaces_an_input(content, command, link):
    shutil.copy(content, "X")
    link("X", "Y")
    link("X", "half2.mrc")
    before = pathlib.Path("X").read_bytes()
    refuse(command, "overwrite", status=2)
    assert pathlib.Path("Y").read_bytes() == before


def test_no_output_replaces_a_stack_of_a_table_and_no_table_its_sums():
    refuse("debias sums-lags.orb -o X; true | extract-moments X -o X", "overwrite", status=2)
    refuse("import-obs table.star -o array.mrc", "overwrite", status=2)
    result = attempt("recover-signal --radius 3 table.star -o array.mrc")
    assert result.returncode == 2 and "overwrite" in result.stderr


@pytest.mark.parametrize("command", [f"{SMALL} --count 1 --truth Y -o ./Y", f"{SMALL} --count 1 --truth Y -o dangling",
                                     f"{SMALL} --count 1 --truth Z >Z", "accum-aligned --poses Y --csv ./Y"])
def test_no_two_outputs_share_a_file(command):
    os.symlink("Y", "dangling")
    refuse(command, "one file", status=2)
    assert not os.path.exists("Y")


def test_a_stream_may_replace_the_one_it_came_from():
    run(f"for i in 1 2; do {SMALL} --count 50 --snr 50 --seed $i | accum-autocorr -o $i.orb; done")
    run("merge-accum 1.orb 2.orb -o 1.orb")
    run("for filter in debias extract-moments bispec-invert sync-rings; do $filter 1.orb -o 1.orb; done")
    assert inspect("1.orb")["observations"] == 100 and inspect("1.orb")["kind"] == "signal"


@pytest.mark.parametrize("command", ["debias sums-2d.orb", "accum-autocorr observations-2d.orb"])
def test_links_and_groups_stay(command):
    os.mkdir("folder")
    os.symlink("target", "folder/link")
    run(f"{command} -o folder/link")
    assert os.path.islink("folder/link") and inspect("folder/target")["whole"]
    group = max([1] if os.geteuid() == 0 else os.getgroups())
    os.chown("folder/target", -1, group)
    run(f"{command} -o folder/link")
    assert os.stat("folder/target").st_gid == group


@needs_plain_build
def test_a_file_is_synced_before_it_is_renamed():
    calls = attempt("strace -e trace=fsync,/^rename merge-accum sums-2d.orb -o out.orb").stderr
    assert [line[:5] for line in calls.splitlines()[:3]] == ["fsync", "renam", "fsync"]


@needs_plain_build
def test_a_limit_on_memory():
    for name in FILTERS:
        run(f"ulimit -v 150000; timeout 60 {name} --version")
    run(f"ulimit -v 150000; <sums-2d.orb {INVERT_2D} -o out.orb")
    pathlib.Path("old.orb").write_text("precious")
    run("gen-obs --signal phantom3d --radius 4 --max-shift 70 --count 1 -o large.orb")
    for command, cause in [("observations-2d.orb --threads 1024", "--threads"),
                           ("large.orb --radius 70 --threads 1", "out of memory")]:
        refuse(f"ulimit -v 100000; true | accum-autocorr {command} -o old.orb", cause)
    assert pathlib.Path("old.orb").read_text() == "precious"


@needs_plain_build
def test_vast_tables_are_refused_before_they_are_made():
    np.save("small.npy", np.ones((20,) * 3, "f4"))
    refuse("ulimit -v 200000; import-obs --dim 3 small.npy | accum-autocorr --threads 1 --radius 128", "too small")
    np.save("large.npy", np.ones((256,) * 3, "u1"))
    refuse("ulimit -v 900000; import-obs --dim 3 large.npy | accum-autocorr --threads 1 --radius 128 --shells 8 --bandlimit 32",
           "the limit is", status=2)


def test_the_defaults_fit_the_largest_radius():
    np.save("small.npy", np.ones((20, 20), "f4"))
    refuse("import-obs small.npy | accum-autocorr --radius 512", "too small")


@pytest.mark.parametrize("source, cause", [
    ("import-obs absent.mrc", "No such file"), (f"{SMALL} --count x", "--count"),
    ("import-obs --sigma 0 good.npy absent.mrc", "No such file")])
def test_a_failure_travels_down_the_pipe(source, cause):
    run(f"{SMALL} --count 300 | export-frames -o good.npy")
    result = attempt(f"{source} | accum-autocorr --radius 8 | {INVERT_2D} | export-frames -o out.png || "
                     "echo ${PIPESTATUS[*]:1}")
    lines = result.stderr.splitlines()
    assert result.stdout == "1 1 1 1 1 1\n" and len(lines) <= 4 and all(cause in line for line in lines)
    # A filter that wrote unfinished sums says so afterwards, so the lines have no fixed order.
    assert sum(line.startswith("export-frames") for line in lines) == 1 and not os.path.exists("out.png")


def test_a_failure_that_was_kept_is_told_again():
    attempt("import-obs absent.mrc | cat >kept.orb")
    assert "absent.mrc" in attempt("setsid -w debias kept.orb | cat >/dev/null").stderr


def test_debiased_sums_of_different_sigma_merge():
    run(f"for i in 1 2; do {SMALL} --count 300 --sigma 0.$i --seed $i | accum-autocorr | debias -o $i.orb; done")
    run("merge-accum 1.orb 2.orb -o both.orb; extract-moments both.orb -o moments.orb")
    assert inspect("both.orb")["sigma"] is None
    assert inspect("moments.orb")["sigma_removed"] == pytest.approx(np.sqrt((0.01 + 0.04) / 2))


def test_the_ledger_knows_many_sources():
    with open("many.npy", "wb") as file:
        for item in np.random.default_rng(0).normal(size=(3000, 7, 7)):
            np.save(file, item)
    summing = "import-obs --model so many.npy $shard | accum-autocorr --anchor centre --radius 3"
    run(f"{summing} -o all.orb; shard='--shard 1234/3000'; {summing} -o one.orb; merge-accum all.orb -o merged.orb")
    refuse("merge-accum all.orb one.orb", "already counted")


def stop_once_started(command, **options):
    """Sends TERM when the first batch is in part.orb."""
    process = subprocess.Popen(command.split(), stderr=subprocess.PIPE, text=True, **options)
    while not os.path.exists("part.orb"):
        assert process.poll() is None
        time.sleep(0.005)
    time.sleep(0.1)
    process.terminate()
    assert process.wait(120) == 1 and "interrupted" in process.stderr.read()
    run("merge-accum --salvage part.orb -o kept.orb", warning="keeping")


def test_a_stop_within_a_long_item_keeps_only_whole_ones():
    fields = "gen-obs --signal phantom3d --radius 10 --model mtd --count 1 --snr 1 --field"
    for name, side in ("short", 45), ("long", 170):
        run(f"{fields} {side} | export-frames --format npy | import-obs --dim 3 --model mtd --radius 10 -o {name}.orb")
    run("accum-autocorr short.orb -o short.sums")
    stop_once_started("accum-autocorr --threads 1 --every 1 short.orb long.orb -o part.orb")
    assert inspect("kept.orb")["translations"] == inspect("short.sums")["translations"]
    assert inspect("kept.orb")["anchor_sum"] == pytest.approx(inspect("short.sums")["anchor_sum"])


@pytest.mark.parametrize("command", ["accum-autocorr", "accum-aligned --fixed --reference signal-halves.orb"])
def test_a_stop_while_waiting_for_a_fifo(command):
    run("gen-obs --signal beads2d --radius 4 --sigma 0.1 --envelope 1 --count 40 -o obs.orb; mkfifo fifo")
    stop_once_started(f"{command} --every 40 obs.orb fifo -o part.orb")
    assert inspect("kept.orb")["observations"] == 40


def test_a_stop_while_nothing_reads_the_output():
    run(f"{SMALL} --count 3000 -o obs.orb")
    process = subprocess.Popen("accum-autocorr --every 1 obs.orb".split(), stdout=subprocess.PIPE)
    process.stdout.read(100000)
    time.sleep(0.5)
    process.terminate()
    assert process.wait(60) == 1


def test_an_ignored_interrupt_stays_ignored():
    run(f"{SMALL} --count 900 -o obs.orb; accum-autocorr obs.orb -o whole.orb")
    process = subprocess.Popen("accum-autocorr --every 9 -o part.orb".split(), stdin=subprocess.PIPE,
                               preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN))
    *frames, end = split_frames(pathlib.Path("obs.orb").read_bytes())
    process.stdin.write(b"".join(frames))
    process.stdin.flush()
    while not os.path.exists("part.orb"):
        time.sleep(0.005)
    process.send_signal(signal.SIGINT)
    process.communicate(end)
    assert process.returncode == 0
    assert_same_sums("whole.orb", "part.orb")


@needs_plain_build
def test_a_lack_of_memory_inside_fftw_is_an_ordinary_failure():
    np.save("m.npy", np.ones((1, 200006), "f4").repeat(2, 0))
    causes = []
    for limit in range(20000, 400000, 500):
        result = attempt(f"ulimit -c 0 -v {limit}; exec import-obs --model mtd --bin 2 m.npy -o x.orb")
        assert result.returncode != -signal.SIGABRT and not list(pathlib.Path().glob(".orbitpipe*"))
        if result.returncode == 0:
            break
        causes.append(result.stderr)
    assert any("out of memory, in a library" in cause for cause in causes)
