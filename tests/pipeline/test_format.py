"""The stream format: released fixtures, the second reader, and room to grow."""
import json
import pathlib

import numpy as np
import pytest

import read_orb
from shell import MOMENTS, ROOT, attempt, compare, inspect, make_frame, refuse, run, split_frames

FIXTURES = ROOT / "tests/fixtures/v1"


def load(path):
    with open(path, "rb") as file:
        return list(read_orb.read_streams(file))


def entries_in(frame):
    arrays = read_orb.named_arrays(frame).values() if "arrays" in frame.description else [frame.array]
    return sum(array.size for array in arrays)


@pytest.mark.parametrize("path", sorted(FIXTURES.parent.glob("v?/*.orb")), ids=lambda path: path.stem)
def test_both_readers_open_every_fixture(path):
    report, frames = inspect(path), load(path)
    assert report["whole"] and frames[0].description["kind"] == report["kind"]
    counts = [frame.description.get("count", frame.description.get("observations", 0)) for frame in frames]
    assert sum(counts) == report.get("observations", 0)
    assert all(entries_in(frame) == report["entries"] for frame in frames if frame.type == "SUMS")


@pytest.mark.parametrize("dim, options", [("2d", "--rings 3 --bandlimit 4"), ("3d", "--delta 0.2 --shells 3 --bandlimit 2")])
def test_fixture_sums_mean_what_they_meant(dim, options):
    run(f"accum-autocorr {options} {FIXTURES}/observations-{dim}.orb | {MOMENTS} -o fresh.orb")
    assert compare("fresh.orb", f"<{FIXTURES}/sums-{dim}.orb {MOMENTS}")["error"] < 1e-10
    assert compare("fresh.orb", f"cat {FIXTURES}/moments-{dim}.orb")["error"] < 1e-10


def test_version_2_fixtures_mean_what_they_meant():
    later = FIXTURES.parent / "v2"
    assert compare(later / "signal-halves.orb", f"average-aligned --quiet {later}/sums-aligned.orb")["error"] < 1e-9
    run(f"accum-autocorr --anchor peak --rings 3 --bandlimit 4 {later}/observations-whitened.orb | {MOMENTS} -o fresh.orb")
    assert compare("fresh.orb", f"<{later}/sums-peak.orb {MOMENTS}")["error"] < 1e-8


def test_version_3_fixtures_mean_what_they_meant():
    later = FIXTURES.parent / "v3"
    assert attempt(f"average-aligned {later}/sums-slices.orb -o fresh.orb").returncode == 0
    np.testing.assert_allclose(load("fresh.orb")[2].array, load(later / "signal-map.orb")[2].array, atol=1e-4)
    assert inspect(later / "signal-map.orb")["resolution"] >= inspect(later / "signal-start.orb")["agreement"] > 0
    head, *frames, _ = (frame.description for frame in load(later / "observations-mended.orb"))
    assert {"beam", "cut_off", "filling"} <= set(head) and frames[0]["facts"][1]["noise"] > 1.5 and frames[1]["repeats"]
    run(f"accum-aligned {later}/observations-mended.orb -o mended.orb", warning="left out 1 of 3")
    run(f"export-frames {later}/observations-cut.orb -o cut.star")
    assert " m0.mrc 1 157 123 " in pathlib.Path("cut.star").read_text()


def test_fixtures_with_classes_mean_what_they_meant():
    later = FIXTURES.parent / "v3"
    run(f"average-aligned {later}/sums-classes.orb -o fresh.orb")
    for fresh, kept in zip(load("fresh.orb")[1:-1], load(later / "signal-classes.orb")[1:-1], strict=True):
        np.testing.assert_allclose(fresh.array, kept.array, atol=1e-4)
        assert fresh.description.get("share") == kept.description.get("share")
    head, *_, end = load(later / "signal-starts.orb")
    assert head.description["classes"] == len(head.description["agreements"]) == 2
    assert sum(inspect(later / "signal-starts.orb")["class_shares"]) == pytest.approx(1)
    pathlib.Path("short.orb").write_bytes(b"".join(split_frames((later / "signal-starts.orb").read_bytes())[:2]) +
                                          make_frame(b"END ", 2, end.description, version=3))
    refuse("export-frames short.orb -o out.npy", "lacks some of its classes")


def test_the_sums_of_micrographs_mean_what_they_meant():
    later = FIXTURES.parent / "v3"
    run(f"average-aligned {later}/sums-fields.orb -o fresh.orb")
    assert compare(later / "signal-running.orb", "cat fresh.orb")["error"] < 0.05
    half = next(frame.description for frame in load("fresh.orb") if frame.type == "HALF")
    assert half["activity"] > 0 and half["spacing"] > 4 and half["copies"] == pytest.approx(324)


def test_named_arrays_are_found_by_their_names():
    old = FIXTURES.parent / "v2/sums-aligned.orb"
    run(f"merge-accum {old} -o named.orb; average-aligned {old} -o first.orb")
    head, *batches, end = load("named.orb")
    assert sum(read_orb.named_arrays(batch)[f"copies_{k}"] for batch in batches for k in (0, 1)) == inspect(old)["copies"]

    def write(change):
        frames = [make_frame(b"HEAD", 0, head.description, version=2)]
        for batch in batches:
            arrays = change(read_orb.named_arrays(batch))
            listed = [{"name": name, "type": array.dtype.name, "shape": array.shape} for name, array in arrays.items()]
            frames.append(make_frame(b"SUMS", len(frames), {**batch.description, "arrays": listed},
                                     b"".join(array.tobytes() for array in arrays.values()), version=2))
        pathlib.Path("changed.orb").write_bytes(b"".join(frames) + make_frame(b"END ", len(frames), end.description, version=2))

    write(lambda arrays: {"later": np.ones(3, "f4"), **dict(reversed(arrays.items()))})
    assert compare("first.orb", "average-aligned changed.orb")["error"] < 1e-9
    write(lambda arrays: {**arrays, "shifts_1": np.ones(2)})
    refuse("average-aligned changed.orb", '"shifts_1"')


def test_second_reader_gives_the_exported_pixels():
    for name in ("observations-2d", "observations-3d", "observations-compressed"):
        run(f"export-frames {FIXTURES}/{name}.orb -o out.npy")
        arrays = [frame.array for frame in load(FIXTURES / f"{name}.orb") if frame.type == "OBSV"]
        np.testing.assert_array_equal(np.concatenate(arrays), np.load("out.npy"))


def test_second_reader_splits_moments_as_the_manual_says():
    head, moments, _ = load(FIXTURES / "moments-2d.orb")
    grams = read_orb.gram_matrices(head.description, moments.array[0])
    run(f"export-frames {FIXTURES}/moments-2d.orb --angles 16 -o m2.npy")
    waves = np.exp(-1j * np.outer(range(len(grams)), np.arange(16) * 2 * np.pi / 16))
    np.testing.assert_allclose(np.einsum("mab,mk->abk", grams, waves).real, np.load("m2.npy"), rtol=1e-5)


def test_second_reader_refuses_a_cut_stream():
    pathlib.Path("cut.orb").write_bytes(b"".join(split_frames((FIXTURES / "sums-2d.orb").read_bytes())[:-1]))
    with pytest.raises(ValueError, match="end frame"):
        load("cut.orb")


def test_optional_frames_and_keys_are_skipped_and_others_refused():
    head, signal, end = load(FIXTURES / "truth-2d.orb")

    def write(extra_type, **options):
        pathlib.Path("later.orb").write_bytes(
            make_frame(b"HEAD", 0, {**head.description, "later": [1]}) + make_frame(extra_type, 1, {}, b"?", **options) +
            make_frame(b"SIGN", 2, {**signal.description, "later": 2}, signal.array.tobytes()) +
            make_frame(b"END ", 3, end.description))

    write(b"note")
    assert compare(FIXTURES / "truth-2d.orb", "cat later.orb")["error"] < 1e-9
    write(b"NOTE")
    refuse("export-frames later.orb -o out.npy", "'NOTE'")
    write(b"note", version=4)
    refuse("export-frames later.orb -o out.npy", "version 4")


def test_header_beyond_the_limits_is_refused():
    header = {**load(FIXTURES / "sums-3d.orb")[0].description, "radius": 128, "shells": 200, "bandlimit": 32}
    pathlib.Path("vast.orb").write_bytes(make_frame(b"HEAD", 0, header))
    refuse("debias vast.orb", "the limit is")


def test_json_keys_of_the_release_stay():
    promised = json.loads((FIXTURES / "keys.json").read_text())
    for command, keys in promised.items():
        assert set(keys) <= set(json.loads(run(f"cd {FIXTURES}; {command}")))


def test_the_halves_of_an_old_result_are_not_taken_as_independent():
    """Each has seen data of both of today's halves."""
    source = "gen-obs --signal beads2d --radius 8 --count 100 --sigma 0.5"
    run(f"{source} | accum-aligned | average-aligned -o new.orb")
    head, *rest = split_frames(pathlib.Path("new.orb").read_bytes())
    keys = load("new.orb")[0].description
    assert keys.pop("halves_by_identity")
    pathlib.Path("old.orb").write_bytes(make_frame(b"HEAD", 0, keys, version=2) + b"".join(rest))
    run(f"{source} | accum-aligned --fixed --reference new.orb -o sums.orb")
    run(f"{source} | accum-aligned --fixed --reference old.orb -o sums.orb", warning="divided the halves differently")
    for name in "new", "old":
        run(f"{source} | accum-aligned --reference {name}.orb -o sums.orb")
        assert ("outline" in inspect("sums.orb")) == (name == "old")


def test_fixture_sums_with_views_count_each_copy_once():
    frames = [frame for frame in load(FIXTURES.parent / "v3/sums-views.orb") if frame.type == "SUMS"]
    arrays = read_orb.named_arrays(frames[0])
    assert arrays["views_0"].shape == (432,) and arrays["views_0"].sum() == pytest.approx(arrays["copies_0"], rel=0.05)
