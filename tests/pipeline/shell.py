"""Runs the filters as a user does. They are found on PATH."""
import json
import pathlib
import struct
import subprocess
import sys
import zlib

import mrcfile
import numpy as np

ROOT = pathlib.Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "examples"))
import read_orb  # noqa: E402

FILTERS = sorted(path.stem for path in (ROOT / "filters").glob("*.*"))

MOMENTS = "debias | extract-moments"
INVERT_2D = f"{MOMENTS} | bispec-invert | sync-rings"
INVERT_3D = f"{MOMENTS} | fm-invert --quiet"
SMALL = "gen-obs --signal phantom2d --radius 8 --max-shift 1"


def attempt(command):
    result = subprocess.run(["bash", "-o", "pipefail", "-ec", command], stdin=subprocess.DEVNULL,
                            capture_output=True, text=True, errors="replace", timeout=600)
    assert "Sanitizer" not in result.stderr and "runtime error" not in result.stderr, result.stderr
    return result


def run(command, warning=None):
    """The command must succeed, with the given warning or with none."""
    result = attempt(command)
    assert result.returncode == 0, f"{command}: status {result.returncode}: {result.stderr}"
    assert warning in result.stderr if warning else "warning" not in result.stderr, result.stderr
    return result.stdout


def refuse(command, cause, status=1):
    """The last filter of the command must fail, in one line that gives its name and the cause."""
    result = attempt(command)
    name = command.split("|")[-1].split()[0]
    lines = [line for line in result.stderr.splitlines() if line.startswith(f"{name}: ") and "warning" not in line]
    assert result.returncode == status, result.stderr
    assert len(lines) == 1 and cause in lines[0], result.stderr


def inspect(path):
    return json.loads(attempt(f"inspect-frames --json {path}").stdout)


def compare(reference, command, warning=None):
    return json.loads(run(f"{command} | compare-signals --json {reference} -", warning))


def assert_same_sums(first, second):
    for key in ("observations", "translations"):
        assert inspect(first)[key] == inspect(second)[key]
    assert_same_moments(first, second)


def assert_same_moments(first, second):
    assert abs(inspect(first)["anchor_sum"] / inspect(second)["anchor_sum"] - 1) < 1e-6
    run(f"<{first} {MOMENTS} --format orb -o reference.orb")
    assert compare("reference.orb", f"<{second} {MOMENTS} --format orb")["error"] < 1e-11


def total_of(path):
    with open(path, "rb") as file:
        return sum(frame.array for frame in read_orb.read_streams(file) if frame.type == "SUMS")


def assert_same_totals(first, second):
    np.testing.assert_allclose(total_of(second), total_of(first), rtol=1e-5, atol=1e-3)


def split_frames(data):
    frames = []
    while data:
        size = 32 + sum(struct.unpack_from("<II", data, 16))
        frames.append(data[:size])
        data = data[size:]
    return frames


def make_frame(kind, sequence, description, array=b"", version=1, flags=0):
    text = json.dumps(description).encode()
    head = struct.pack("<4s4sHHIIII", b"\x89ORB", kind, version, flags, sequence, len(text), len(array),
                       zlib.crc32(text + array))
    return head + struct.pack("<I", zlib.crc32(head)) + text + array


def write_disagreeing_halves(path):
    """Projections whose halves hold different molecules, so that no start can be confirmed."""
    for half, symmetry in enumerate(("C1", "I")):
        run(f"gen-obs --signal beads3d --symmetry {symmetry} --project --radius 6 --count 100 --snr 30 |"
            f"export-frames -o {half}.npy")
    first, second = np.load("0.npy"), np.load("1.npy")
    with mrcfile.new("both.mrcs") as stack:
        stack.set_data(np.concatenate([first, second]).astype(np.float32))
    rows = [f"{item + 1}@both.mrcs {1 + item // 100}" for item in range(200)]
    pathlib.Path("both.star").write_text("\n".join(["data_", "loop_", "_rlnImageName", "_rlnRandomSubset", *rows, ""]))
    run(f"import-obs --radius 6 both.star | whiten-obs -o {path}")
