"""An item counts once, and repeats that nothing finds still share a half."""
import os

import mrcfile
import numpy as np
import pytest
from scipy import ndimage

import read_orb
from shell import inspect, run
from tables import block, load, numbered, save

NOISE = np.random.default_rng(0).normal(size=(100, 44, 44)).astype("f4")
FIRST = NOISE[:, :32, :32]


def repeats(items, options="--radius 12"):
    np.save("items.npy", np.float32(items))
    run(f"import-obs --quiet {options} items.npy -o items.orb")
    with open("items.orb", "rb") as file:
        return np.concatenate([[frame.description.get("repeats", False)] * len(frame.array)
                               for frame in read_orb.read_streams(file) if frame.type == "OBSV"])


@pytest.mark.parametrize("again, least, most", [
    (FIRST, 1, 1), (7 - 3 * FIRST + np.arange(32) / 9, 1, 1), (FIRST.astype("f2"), 1, 1), (np.rot90(FIRST, 1, (1, 2)), 0.95, 1),
    (NOISE[:, 1:33, 2:34], 0.85, 1), (NOISE[:, 12:, :32], 0, 0)], ids=["same", "gain", "half", "turned", "near", "neighbour"])
@pytest.mark.parametrize("options", ["--radius 12", "--radius 6 --bin 2 --shard 1/3"])
def test_repeats_are_known_by_their_noise(again, least, most, options):
    first, later = np.array_split(repeats([*FIRST, *again], options), [33 if "shard" in options else 100])
    assert not first.any() and least <= later.mean() <= most


def test_volumes_fields_and_masked_items_repeat_too():
    volumes = NOISE.ravel()[:8 * 16 ** 3].reshape(8, 16, 16, 16)
    assert list(repeats(volumes[[0, 1, 0, 2]], "--radius 6")) == [0, 0, 1, 0]
    assert list(repeats(NOISE[[0, 1, 1]], "--model mtd --radius 8 --tile 22")) == [0] * 8 + [1] * 4
    assert list(repeats(np.pad(FIRST[[0, 1, 0]], ((0, 0), (3, 3), (3, 3))))) == [0, 0, 1]


def test_items_that_are_only_alike_are_no_repeats():
    rng = np.random.default_rng(1)
    run("gen-obs --signal beads2d --radius 8 --model so --count 3000 --sigma 1e-4 | export-frames -o clean.npy")
    for items in (np.load("clean.npy"), rng.poisson(0.03, (3000, 32, 32)), np.zeros((9, 32, 32)),
                  ndimage.gaussian_filter(rng.normal(size=(3000, 32, 32)), (0, 2, 2))):
        assert not repeats(items, "--radius 8").any()


@pytest.mark.parametrize("source, stage", [
    ("--signal beads2d --sigma 1.5", "accum-aligned"), ("--signal beads3d --project --snr 3", "accum-slices --reference t.orb")])
def test_an_expanded_table_gives_the_result_of_the_plain_one(source, stage):
    run(f"gen-obs {source} --radius 6 --count 120 --truth t.orb | export-frames -o s.mrcs")
    for times in 1, 4:
        save("t.star", block("particles", ImageName=np.repeat(numbered("s.mrcs", 120), times)))
        run(f"import-obs --radius 6 t.star | {stage} --threads 1 | average-aligned --provisional -o {times}.orb",
            warning="left out 360 of 480" if times > 1 else None)
    assert inspect("4.orb")["copies"] == 120
    assert inspect("4.orb")["resolution"] == pytest.approx(inspect("1.orb")["resolution"], rel=0.1)


def halves_of(source):
    run(f"import-obs {source} | export-frames -o cut.star")
    return load("cut.star")["particles"]["RandomSubset"]


def test_a_half_follows_from_the_item_alone():
    source = "gen-obs --signal beads2d --radius 8 --sigma 0.3"
    run(f"{source} --count 61 | export-frames -o s.mrcs; {source} --count 9 --seed 1 | export-frames -o t.mrcs; mkdir sub")
    halves = halves_of("s.mrcs")
    assert abs(halves.count("1") - halves.count("2")) == 1
    assert halves_of("--bin 2 t.mrcs sub/../s.mrcs")[9:] == halves
    for spelling in "{}@s.mrcs", "{:06d}@./s.mrcs:mrcs", f"{{}}@{os.getcwd()}/s.mrcs":
        save("t.star", block("particles", ImageName=[spelling.format(number) for number in range(61, 0, -2)]))
        assert halves_of("t.star") == halves[::-2]


def test_a_pick_keeps_its_half_at_any_binning_radius_and_tiling():
    source = "gen-obs --signal beads3d --project --radius 6 --snr 30 --ctf 6"
    run(f"{source} --count 150 --truth truth.orb -o p.orb; "
        "accum-slices --reference truth.orb --passes 1 p.orb | average-aligned -o first.orb; "
        f"{source} --model mtd --field 353 --count 1 | export-frames -o m.mrc")
    for tile in "", "--tile 70":
        run(f"import-obs --model mtd --radius 6 {tile} ./m.mrc | "
            "find-copies --confirmed --reference first.orb --poses p.star -o copies.orb")
        picks, found = load("p.star")["particles"], []
        for folder, options in ("./", "--radius 6"), ("", "--radius 9"), (os.getcwd() + "/", "--radius 3 --bin 2"):
            save("t.star", block("particles", MicrographName=f"{folder}m.mrc", CoordinateX=picks["CoordinateX"],
                                 CoordinateY=picks["CoordinateY"]))
            found.append(halves_of(f"{options} t.star"))
        assert found[0] == found[1] == found[2] and np.mean(np.array(found[0]) == picks["RandomSubset"]) > 0.9


def test_cuts_at_one_place_share_a_half_whatever_their_pixels():
    run("gen-obs --signal beads3d --project --radius 6 --count 60 --snr 3 --truth t.orb | export-frames -o s.npy")
    mrcfile.write("s.mrcs", np.load("s.npy"))
    save("t.star", block("particles", ImageName=numbered("s.mrcs", 60), MicrographName="m.mrc",
                         CoordinateX=np.arange(60) // 2 * 24 + 10 + np.arange(60) % 2, CoordinateY=5))
    run("import-obs --radius 6 t.star | accum-slices --passes 1 --reference t.orb --poses p.star -o sums.orb")
    halves = load("p.star")["particles"]["RandomSubset"]
    assert halves[::2] == halves[1::2] and set(halves) == {"1", "2"}
