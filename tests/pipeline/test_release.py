"""The manual, the examples and the packages."""
import os
import pathlib
import re

import numpy as np
import pytest
from PIL import Image

from manual import commands_in, section
from shell import FILTERS, ROOT, attempt, run

pytestmark = pytest.mark.long
PAGES = sorted((ROOT / "man").glob("*.[157]"))
MAKE = f"make -s -C {ROOT} BUILD={os.environ.get('ORBITPIPE_BUILD', 'build')}"


def test_manual_is_clean():
    assert run(f"mandoc -Tlint {ROOT}/man/*.[157]") == ""
    assert not [page.name for page in PAGES if re.search("^##", page.read_text(), re.M)], "Markdown is not roff"


@pytest.mark.parametrize("name", FILTERS)
def test_page_lists_the_options_of_help(name):
    options = section(ROOT / f"man/{name}.1", "OPTIONS")
    common = (ROOT / "man/orbitpipe.7").read_text().partition(".SS Every filter")[2].partition(".SS")[0]
    tags = " ".join(re.findall(r"^\.TP\n(.*)", options + common.replace("\\-", "-"), re.M)) + options.partition(".TP")[0]
    listed = " ".join(re.findall(r"^  (?:-\S+, )?--\S+", run(f"{name} --help"), re.M))
    assert set(re.findall(r"-[-a-z]+", tags)) == set(re.findall(r"-[-a-z]+", listed))


@pytest.mark.extended
@pytest.mark.parametrize("page", [page for page in PAGES if section(page, "EXAMPLES")], ids=lambda page: page.name)
def test_manual_s_commands_can_be_pasted(page):
    commands = commands_in(page, "EXAMPLES")
    result = attempt(commands)
    assert commands and result.returncode == 0, result.stderr


@pytest.mark.extended
def test_readme_s_pipelines_can_be_pasted():
    blocks = [block for block in re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S) if "gen-obs" in block]
    assert blocks
    run("".join(blocks))


@pytest.mark.extended
@pytest.mark.parametrize("script, pictures", [
    ("demo.sh", ["demo.png"]), ("demo-paper.sh", ["demo-paper.png"]),
    ("demo-3d.sh --radius 7 --field 64 --count 4 --sigma 0.7", ["demo-3d.png"]),
    ("figures/discretisation.sh --quick", ["discretisation.png"]), ("figures/noise.sh --quick", ["noise.png"]),
    ("figures/reconstructions.sh --quick", ["reconstruction-2d.png", "reconstruction-3d.png"]),
    ("figures/more-particles.sh --quick", ["more-particles.png"]),
    ("figures/refinement.sh --quick", ["refinement.png"])], ids=lambda value: value if isinstance(value, str) else "")
def test_example_draws_its_pictures(script, pictures):
    result = attempt(f"{ROOT}/examples/{script}")
    assert result.returncode == 0, result.stderr
    assert all(np.std(Image.open(name).convert("L")) > 5 for name in pictures)
    assert all(np.isfinite(np.genfromtxt(table)[:, 1:]).all() for table in pathlib.Path().glob("*.txt"))
    errors = re.findall(r"^error (\S+)", result.stdout, re.M)
    assert [float(error) < 0.01 for error in errors] == [True] * script.startswith("demo")
    slopes = re.findall(r"at high SNR: (\S+)", result.stdout)
    assert [float(slope) for slope in slopes] == pytest.approx([-1, -1] if "noise" in script else [], abs=0.1)


@pytest.mark.parametrize("script, rows, too_crowded", [
    ("rim-anchors", 6, ["fields: separation and density 2 2.8"]), ("no-rim", 2, [])])
def test_table_of_accuracy(script, rows, too_crowded):
    table = re.findall(r"^(.*?) +(\S+) (\*?) +\S+ s$", run(f"{ROOT}/examples/figures/{script}.sh --quick"), re.M)
    assert len(table) == rows and [label for label, _, warned in table if warned] == too_crowded
    assert all(float(error) < (0.4 if warned else 0.03) for _, error, warned in table), table


def test_install_completion_and_uninstall():
    places = f"DESTDIR='{os.getcwd()}/staging area' PREFIX=/opt/x"
    run(f"env -u MAKEFLAGS {MAKE} install {places}")
    prefix = pathlib.Path("staging area/opt/x")
    assert sorted(path.name for path in (prefix / "bin").iterdir()) == FILTERS
    assert len(list(prefix.glob("share/man/man?/*"))) == len(PAGES)
    complete = f". '{prefix}/share/bash-completion/completions/gen-obs'; complete -p {' '.join(FILTERS)} >/dev/null; _orbitpipe"
    assert run(f"{complete} gen-obs --mod gen-obs; echo ${{COMPREPLY[*]}}") == "--model\n"
    assert run(f"{complete} gen-obs s --model; echo ${{COMPREPLY[*]}}") == "so se\n"
    run(f"env -u MAKEFLAGS {MAKE} uninstall {places}")
    assert not [path for path in prefix.rglob("*") if path.is_file()]


def test_deb_under_a_strict_umask():
    run(f"umask 027; env -u MAKEFLAGS {MAKE} deb")
    listing = run(f"dpkg-deb --contents {ROOT}/{os.environ.get('ORBITPIPE_BUILD', 'build')}/orbitpipe_*.deb")
    assert all(line[7] == "r" for line in listing.splitlines()) and "usr/bin/recover-signal" in listing
    assert "doc/orbitpipe/copyright" in listing and "doc/orbitpipe/changelog.gz" in listing
    control = run(f"dpkg-deb --field {ROOT}/{os.environ.get('ORBITPIPE_BUILD', 'build')}/orbitpipe_*.deb Maintainer Suggests")
    assert "@" in control and "relion" in control


@pytest.mark.parametrize("file, included, fault", [
    ("common/likelihood/model/a.c", "common/core/pose/b.h", None), ("common/core/base/a.c", "common/core/pose/b.h", "upward"),
    ("common/likelihood/model/a.c", "common/moments/sums/b.h", "other route"),
    ("common/new/a.c", "common/core/base/b.h", "no layer")])
def test_the_check_of_layers(file, included, fault):
    for folder in os.path.dirname(file), "formats", "filters":
        os.makedirs(folder)
    pathlib.Path(file).write_text(f'#include "{included}"\n')
    result = attempt(f"{ROOT}/tests/layers.sh .")
    assert result.returncode == bool(fault) and (fault or "") in result.stderr
