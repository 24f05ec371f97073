"""The manual, the examples and the packages."""
import os
import pathlib
import re
import signal
import subprocess
import time

import numpy as np
import pytest
from PIL import Image

from shell import FILTERS, ROOT, assert_same_sums, attempt, run

PAGES = sorted((ROOT / "man").glob("*.[157]"))
CLUSTER = ROOT / "examples/cluster"
MAKE = f"make -s -C {ROOT} BUILD={os.environ.get('ORBITPIPE_BUILD', 'build')}"


def section(page, name):
    found = re.search(rf"^\.SH {name}\n(.*?)(?=^\.SH|\Z)", page.read_text(), re.S | re.M)
    text = re.sub(r"\\f[BIR]|\\&", "", found[1] if found else "")
    return text.replace(r"\-", "-").replace(r"\(aq", "'").replace(r"\(ha", "^").replace(r"\e", "\\")


def test_manual_is_clean():
    assert run(f"mandoc -Tlint {ROOT}/man/*.[157]") == ""
    assert not [page.name for page in PAGES if re.search("^##", page.read_text(), re.M)], "Markdown is not roff"


@pytest.mark.parametrize("name", FILTERS)
def test_page_lists_the_options_of_help(name):
    tags = " ".join(re.findall(r"^\.TP\n(.*)", section(ROOT / f"man/{name}.1", "OPTIONS"), re.M))
    listed = " ".join(re.findall(r"^  (?:-\S+, )?--\S+", run(f"{name} --help"), re.M))
    assert set(re.findall(r"-[-a-z]+", tags)) == set(re.findall(r"-[-a-z]+", listed))


@pytest.mark.parametrize("page", [page for page in PAGES if section(page, "EXAMPLES")], ids=lambda page: page.name)
def test_manual_s_commands_can_be_pasted(page):
    commands = "".join(re.findall(r"^\.EX\n(.*?)^\.EE", section(page, "EXAMPLES"), re.S | re.M))
    result = attempt(commands)
    assert commands and result.returncode == 0, result.stderr


def test_readme_s_pipelines_can_be_pasted():
    blocks = [block for block in re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S) if "gen-obs" in block]
    assert blocks
    run("".join(blocks))


@pytest.mark.parametrize("script, pictures", [
    ("demo.sh", ["demo.png"]), ("demo-3d.sh --radius 7 --field 64 --count 4 --sigma 0.7", ["demo-3d.png"]),
    ("figures/discretisation.sh --quick", ["discretisation.png"]), ("figures/noise.sh --quick", ["noise.png"]),
    ("figures/reconstructions.sh --quick", ["reconstruction-2d.png", "reconstruction-3d.png"]),
    ("figures/refinement.sh --quick", ["refinement.png"])], ids=lambda value: value if isinstance(value, str) else "")
def test_example_draws_its_pictures(script, pictures):
    result = attempt(f"{ROOT}/examples/{script}")
    assert result.returncode == 0, result.stderr
    assert all(np.std(Image.open(name).convert("L")) > 5 for name in pictures)
    assert all(np.isfinite(np.genfromtxt(table)[:, 1:]).all() for table in pathlib.Path().glob("*.txt"))
    assert all(float(error) < 0.01 for error in re.findall(r"^error (\S+)", result.stdout, re.M))
    for slope in re.findall(r"at high SNR: (\S+)", result.stdout):
        assert float(slope) == pytest.approx(-1, abs=0.1)


def test_gnu_parallel_recipe_survives_a_killed_shard(monkeypatch):
    monkeypatch.setenv("COUNT", "9000")
    monkeypatch.setenv("PARALLEL_HOME", os.getcwd())
    shard = subprocess.Popen([CLUSTER / "shard.sh", CLUSTER / "job.sh", "my parts", "1", "3"], start_new_session=True)
    while not any(path.stat().st_size > 100000 for path in pathlib.Path().glob("my parts/*attempt*")):
        assert shard.poll() is None
        time.sleep(0.001)
    os.killpg(shard.pid, signal.SIGKILL)
    shard.wait()
    run(f"{CLUSTER}/parallel.sh {CLUSTER}/job.sh 'my parts' 3 -j2; cp 'my parts/sums.orb' .", warning="keeping")
    run(f". {CLUSTER}/job.sh; observe | accumulate -o single.orb")
    assert_same_sums("single.orb", "sums.orb")


def test_install_completion_and_uninstall():
    places = f"DESTDIR='{os.getcwd()}/staging area' PREFIX=/opt/x"
    run(f"env -u MAKEFLAGS {MAKE} install {places}")
    prefix = pathlib.Path("staging area/opt/x")
    assert sorted(path.name for path in (prefix / "bin").iterdir()) == FILTERS
    assert len(list(prefix.glob("share/man/man?/*"))) == len(PAGES)
    complete = f". '{prefix}/share/bash-completion/completions/gen-obs'; complete -p {' '.join(FILTERS)} >/dev/null; _orbitpipe"
    assert run(f"{complete} gen-obs --mo gen-obs; echo ${{COMPREPLY[*]}}") == "--model\n"
    assert run(f"{complete} gen-obs s --model; echo ${{COMPREPLY[*]}}") == "so se\n"
    run(f"env -u MAKEFLAGS {MAKE} uninstall {places}")
    assert not [path for path in prefix.rglob("*") if path.is_file()]
