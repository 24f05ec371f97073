"""recover-signal on files that are still coming: --follow, --files-from, and the disk that a run needs."""
import contextlib
import json
import os
import pathlib
import re
import signal
import subprocess
import time

import mrcfile
import numpy as np
import pytest

from correlation import true_resolution
from shell import attempt, compare, inspect, refuse, run
from test_faint_micrographs import MOLECULE, RADIUS, write_micrographs

RECOVER = "recover-signal --threads 1 --dim 2 --radius 6"
DEADLINE = 240


def write_stacks(count, copies=60, folder="in"):
    run(f"mkdir {folder}; gen-obs --signal beads2d --radius 6 --max-shift 2 --count {count * copies} --sigma 0.4 "
        "--truth truth.orb | export-frames -o all.npy")
    names = [f"{folder}/s{number}.npy" for number in range(count)]
    for name, stack in zip(names, np.split(np.load("all.npy"), count)):
        np.save(name, stack)
    return names


@contextlib.contextmanager
def running(command, **options):
    with open("said", "w") as said:
        process = subprocess.Popen(command.split(), stderr=said, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(process, words):
    deadline = time.monotonic() + DEADLINE
    while words not in (said := pathlib.Path("said").read_text()):
        assert process.poll() is None and time.monotonic() < deadline, said
        time.sleep(0.05)


def wait_for_page(words):
    deadline = time.monotonic() + DEADLINE
    while not (os.path.exists("live.html") and words in (page := pathlib.Path("live.html").read_text())):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return page


def spoil_unseen(name):
    """Gives a file other bytes, but keeps its size and its time."""
    status = os.stat(name)
    pathlib.Path(name).write_bytes(b"?" * status.st_size)
    os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))


def items(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=0).astype(int).tolist()


def test_a_folder_is_followed_through_a_kill():
    names = write_stacks(4, folder="source")
    data = [pathlib.Path(name).read_bytes() for name in names]
    os.mkdir("in")
    command = f"{RECOVER} --follow in --work w --report live.html --poses p.csv -o found.orb"
    pathlib.Path("in/a.npy").write_bytes(data[0])
    pathlib.Path("in/b.npy").write_bytes(data[1][:5000])
    with running(command) as process:
        wait_for(process, "after 1 file:")
        assert 'http-equiv="refresh"' in wait_for_page("from 60 copies")
        with open("in/b.npy", "ab") as file:
            file.write(data[1][5000:])
        wait_for(process, "after 2 files:")
        process.kill()
    assert "warning" not in pathlib.Path("said").read_text()

    spoil_unseen("in/a.npy")
    os.remove("in/b.npy")
    for name, content in {"c.npy": data[2], "d.npy.tmp": data[3], ".e.npy": data[3], "twin.npy": data[0],
                          "<b> \udcff.npy": data[3][:999]}.items():
        pathlib.Path("in", name).write_bytes(content)
    result = attempt(f"{command} --idle 0.5")
    assert result.returncode == 0 and "2 files are kept" in result.stderr, result.stderr
    warnings = [line for line in result.stderr.splitlines() if "warning" in line]
    assert len(warnings) == 2 and r"<b> \xff.npy" in warnings[0] and "twin.npy: it has the same bytes" in warnings[1]
    assert items("p.csv") == list(range(180)) and compare("--shift truth.orb", "cat found.orb")["error"] < 0.02
    page = pathlib.Path("live.html").read_text()
    assert "http-equiv=\"refresh" not in page and "<b>" not in page and "&#60;b" in page and "resolution in pixels" in page


@pytest.mark.long
def test_a_longer_list_reads_only_its_new_files_and_a_changed_one_is_noticed():
    names = write_stacks(4)

    def recover(listed, options=""):
        pathlib.Path("list").write_text("\n".join(listed))
        run(f"{RECOVER} --files-from list --work w --poses p.csv {options} -o found.orb")
        return len(items("p.csv"))

    assert recover(names[:1]) == 60
    whole = pathlib.Path(names[0]).read_bytes()
    spoil_unseen(names[0])
    assert recover([names[2], *names[:2]]) == 180
    assert recover([names[0], names[3]]) == 120, "files that left the list leave the result"
    np.save(names[3], np.load(names[3])[:40])
    assert recover([names[0], names[3]]) == 100
    pathlib.Path(names[0]).write_bytes(whole)
    assert recover([names[0], names[3]], "--invert") == 100
    run("export-frames found.orb -o found.npy")
    assert (np.load("found.npy") ** 3).sum() < 0


def test_names_are_taken_as_they_come_and_a_stop_leaves_the_last_result():
    names = write_stacks(2)
    with running(f"{RECOVER} --files-from - --report live.html -o found.orb", stdin=subprocess.PIPE,
                 env={**os.environ, "TMPDIR": os.path.abspath("in")}) as process:
        for count, name in enumerate(names, 1):
            process.stdin.write(f"{name}\n".encode())
            process.stdin.flush()
            wait_for_page(f"from {60 * count} copies")
        process.terminate()
        assert process.wait() == -signal.SIGTERM
    assert inspect("found.orb")["copies"] == 120 and len(os.listdir("in")) == 2


@pytest.mark.long
def test_a_table_waits_for_the_stack_that_it_names():
    run("mkdir in; gen-obs --signal beads2d --radius 6 --count 60 --sigma 0.4 | export-frames -o s.star; mv s.mrcs late")
    pathlib.Path("list").write_text("s.star")
    with running(f"{RECOVER} --files-from list --work w -o found.orb") as process:
        while not (os.path.exists(log := "w/parts/000001-whole.orb.log") and "failure" in pathlib.Path(log).read_text()):
            assert process.poll() is None
            time.sleep(0.02)
        os.rename("late", "s.mrcs")
        assert process.wait(DEADLINE) == 0 and "warning" not in pathlib.Path("said").read_text()


@pytest.mark.parametrize("text", ["\ufeff{0}\r\n\r\n{1}\r\n", "{0}\0{1}\0", ' "{0}" \n{1}\t\n{0}'])
def test_a_list_as_people_save_it(text):
    pathlib.Path("list").write_text(text.format("a.npy", "b c.npy"))
    assert run(f"{RECOVER} --files-from list --explain -o a.mrc").splitlines()[1].endswith(" a.npy 'b c.npy' |")
    pathlib.Path("list").write_text(text, "utf-16")
    refuse(f"{RECOVER} --files-from list -o a.mrc", "UTF-16")


@pytest.mark.parametrize("options, cause, status", [
    ("--follow in x.npy", "only one", 2), ("--idle 1 x.npy", "--idle needs", 2), ("--follow .", "taken for data", 2),
    ("--follow in --work in", "different folders", 2), ("--follow absent", "cannot read the folder", 1),
    ("--files-from a.mrc", "would overwrite", 2), ("--follow in --idle 0.1", "no file has come", 1)])
def test_what_cannot_be_followed_is_refused(options, cause, status):
    os.mkdir("in")
    refuse(f"{RECOVER} {options} -o a.mrc", cause, status)


def test_noise_and_a_full_disk_are_not_blamed_on_the_files():
    write_stacks(1)
    result = attempt(f"ulimit -f 20; {RECOVER} --follow in --idle 0.1 -o a.mrc")
    assert result.returncode == 1 and "larger disk" in result.stderr and "left out" not in result.stderr
    np.save("in/s0.npy", np.random.default_rng(0).normal(size=(100, 20, 20)))
    result = attempt(f"{RECOVER} --follow in --idle 0.1 --report live.html -o a.mrc")
    assert result.returncode == 1 and "no sign of a signal" in result.stderr and not os.path.exists("a.mrc")
    assert "No result<" in pathlib.Path("live.html").read_text()


@pytest.mark.extended
def test_twenty_thousand_files():
    names = write_stacks(20000, copies=1)
    pathlib.Path(names[12345]).write_text("damaged")
    run(f"{RECOVER} --follow in --idle 0.5 --work w --poses p.csv -o found.orb", warning="left out in/s12345.npy")
    assert items("p.csv") == list(range(19999)) and compare("--shift truth.orb", "cat found.orb")["error"] < 0.005


@pytest.mark.extended
def test_micrographs_give_better_maps_as_they_come():
    truth = write_micrographs([2.6] * 4, gain=8)
    head = pathlib.Path("m.star").read_text().splitlines()
    for item, row in enumerate(head[-4:]):
        pathlib.Path(f"{item}.star").write_text("\n".join([*head[:-4], row, ""]))
    command = f"recover-signal --threads 1 --project --radius {RADIUS} --files-from list --work w --poses p.csv " \
        "--report live.html -o found.orb"
    run(f"ls [01].star >list; {command}")
    first = inspect("found.orb")
    run(f"rm m[01].mrc; ls ?.star | grep -v m >list; {command}; export-frames found.orb -o found.npy")
    assert inspect("found.orb")["copies"] > 1.8 * first["copies"] and not list(pathlib.Path("w/parts").glob("*whole.orb"))
    assert true_resolution(MOLECULE.map(), np.load("found.npy"), RADIUS, (1, -1)) < 3
    np.testing.assert_allclose(np.bincount(items("p.csv")), np.bincount(truth[:, 0].astype(int)), rtol=0.1)
    page = pathlib.Path("live.html").read_text()
    assert all(label in page for label in ("defocus in", "copies in a micrograph", "resolution in"))


def test_a_run_that_has_no_room_is_refused_at_once():
    mrcfile.new_mmap("huge.mrcs", (1, 512, 512), mrc_mode=0).close()
    count = min(2 ** 31 - 1, os.statvfs(".").f_bavail * os.statvfs(".").f_frsize // 512 ** 2)
    with open("huge.mrcs", "r+b") as file:
        file.seek(8)
        file.write(count.to_bytes(4, "little"))
        file.truncate(1024 + count * 512 ** 2)
    assert run("import-obs --measure --dim 2 --bin 2 huge.mrcs") == f"pixels {count * 256 ** 2}\n"
    result = attempt("recover-signal --project --radius 100 huge.mrcs --work w -o map.mrc")
    os.remove("huge.mrcs")
    assert result.returncode == 1 and re.search(r"needs about \S+ .iB of temporary disk, but", result.stderr)


@pytest.mark.extended
def test_a_long_stage_tells_its_time_left():
    run("gen-obs --signal beads2d --mix beads2d --radius 12 --count 1500 --sigma 2 | export-frames -o all.npy")
    attempt("ORBITPIPE_EVENTS=told recover-signal --threads 1 --radius 12 --classes 8 all.npy -o class.npy")
    events = [json.loads(line) for line in pathlib.Path("told").read_text().splitlines()]
    estimates = [event for event in events if event["event"] == "progress" and "seconds_left" in event]
    assert estimates and all(event["total"] > event["done"] and event["text"].endswith(" left") for event in estimates)
