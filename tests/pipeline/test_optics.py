"""Aberrations that a table lists, and those that refine-ctf finds."""
import json

import numpy as np
import pytest

import tables
from aberrated import RADIUS, fine_correlation, write_listed_flaws, write_particles
from shell import attempt, inspect, refuse, run

RECOVER = f"recover-signal --threads 1 --project --radius {RADIUS} p.star --poses out.star"


def numbers(columns, *labels):
    return np.array([columns[label] for label in labels], float)


@pytest.mark.long
def test_listed_aberrations_are_applied_and_written_back():
    write_listed_flaws(300)
    run(f"{RECOVER} -o map.npy")
    assert fine_correlation(np.load("map.npy")) > 0.95
    given, written = tables.load("p.star"), tables.load("out.star")
    for label in "BeamTiltX", "BeamTiltY", "MagMat00", "MagMat01", "MagMat10", "MagMat11":
        assert numbers(written["optics"], label) == pytest.approx(numbers(given["optics"], label))
    assert all(written["optics"][label] == given["optics"][label] for label in ("OddZernike", "EvenZernike"))
    assert (numbers(written["particles"], "PhaseShift", "CtfBfactor").T == [30, 60]).all()


@pytest.mark.long
def test_defocus_tilt_and_magnification_are_refined():
    defoci = write_particles([dict(tilt=(6, -8)), dict(magnification=[[1.015, 0.01], [0.01, 0.985]])], 400, defocus_error=700)
    run(f"{RECOVER} --refine-ctf -o map.npy")
    written = tables.load("out.star")
    assert np.std(numbers(written["particles"], "DefocusU") - defoci) < 350
    assert abs(numbers(written["optics"], "BeamTiltX", "BeamTiltY").T - [[6, -8], [0, 0]]).max() < 1
    assert abs(numbers(written["optics"], "MagMat00", "MagMat01", "MagMat11").T - [[1, 0, 1], [1.015, 0.01, 0.985]]).max() < 0.004


@pytest.mark.long
@pytest.mark.extended
def test_with_a_corrector_the_phase_is_coma_and_higher_terms_are_kept():
    """At these frequencies the spherical aberration itself hardly shows."""
    write_particles([dict(odd=[0, 300, 0, 0, 150])], 400, optics=dict(SphericalAberration=0.001, OddZernike="[0,0,0,0,0,0,0,0]"))
    run(f"{RECOVER} --refine-ctf -o map.npy")
    optics = tables.load("out.star")["optics"]
    terms = json.loads(optics["OddZernike"][0])
    assert "BeamTiltX" not in optics and len(terms) == 8 and abs(np.subtract(terms[3:5], [0, 150])).max() < 20


@pytest.mark.long
@pytest.mark.extended
@pytest.mark.parametrize("sigma", [0.05, 0.1])
def test_a_right_ctf_stays_and_the_resolution_is_not_flattered(sigma):
    write_particles([{}], 600, sigma=sigma)
    run(f"{RECOVER} --refine-ctf --work work -o map.orb")
    written = tables.load("out.star")
    assert (numbers(written["particles"], "DefocusU") == numbers(tables.load("p.star")["particles"], "DefocusU")).all()
    assert "BeamTiltX" not in written["optics"] and "MagMat00" not in written["optics"]
    assert inspect("map.orb")["resolution"] == pytest.approx(inspect("work/ctf-map1.orb")["resolution"], rel=0.05)


def test_what_cannot_be_refined_is_refused():
    source = "gen-obs --signal beads3d --project --radius 6 --count 8 --sigma 1"
    assert attempt(f"{source} --truth truth.orb -o plain.orb; {source} --ctf 5 -o ctf.orb").returncode == 0
    refuse("refine-ctf plain.orb -o out.orb", "--reference is required", 2)
    refuse("refine-ctf --reference truth.orb plain.orb -o out.orb", "no CTF")
    refuse("refine-ctf --reference truth.orb ctf.orb -o out.orb", "a map of its own")


def test_a_magnification_that_is_not_undone_is_named():
    run("gen-obs --signal beads2d --radius 6 --model mtd --field 96 --count 1 --snr 20 | export-frames -o m.mrc")
    tables.save("m.star", tables.block("", MicrographName="m.mrc", MicrographPixelSize=20, Voltage=300, SphericalAberration=2.7,
                                       AmplitudeContrast=0.9, DefocusU=5000, DefocusV=5000, DefocusAngle=0, MagMat00=1.02))
    run("import-obs --radius 6 m.star | whiten-obs | accum-aligned -o sums.orb", warning="magnification is not undone")
