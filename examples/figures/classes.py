"""For classes.sh: `share TRUE.csv FOUND.csv` scores a list, and `sheet CLASSES MAP VIEWS.csv PNG` draws."""
import sys

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]
ZOOM = 2
FOUND_WITHIN = 8  # pixels from a copy's centre


def read_list(path: str) -> tuple[Array, NDArray[np.int64]]:
    """The places, with the items far apart, and the classes."""
    with open(path) as file:
        names = file.readline().split(",")
        rows = np.loadtxt(file, delimiter=",", ndmin=2)
    return np.column_stack([1e6 * rows[:, 0], rows[:, 1:4 if "z" in names else 3]]), rows[:, -1].astype(np.int64)


def share_right(true_path: str, found_path: str) -> float:
    """At the best matching of the classes. A copy that is not found counts as junk."""
    (places, true), (found_places, found) = read_list(true_path), read_list(found_path)
    distances, nearest = cKDTree(found_places).query(places)
    counts = np.zeros((true.max() + 1, found.max() + 1))
    np.add.at(counts, (true, np.where(distances < FOUND_WITHIN, found[nearest], 0)), 1)
    return float(counts[0, 0] + counts[1:, 1:][linear_sum_assignment(-counts[1:, 1:])].sum()) / len(true)


def view_of(volume: Array, row: Array) -> Array:
    """The projection that a row of accum-slices's list describes."""
    middle = len(volume) // 2
    points = np.indices(volume.shape).reshape(3, -1)[::-1].T - [row[1], row[2], middle]
    turn = Rotation.from_euler("zyz", row[3:6], degrees=True).as_matrix()
    view: Array = ndimage.map_coordinates(volume, (points @ turn).T[::-1] + middle, order=1).reshape(volume.shape).sum(0)
    return view


def sheet_of(images: list[Array]) -> Array:
    scaled = [np.pad((image - image.min()) / np.ptp(image), 1) for image in images]
    return np.block([scaled[first:first + 4] for first in range(0, len(scaled), 4)])


def draw(classes: str, volume: str, views: str, path: str) -> None:
    left = sheet_of(list(np.load(classes)))
    right = sheet_of([view_of(np.load(volume), row) for row in np.loadtxt(views, delimiter=",", skiprows=1)])
    both = np.hstack([left, np.ones((len(left), 6)), right])
    Image.fromarray(np.kron(255 * both, np.ones((ZOOM, ZOOM))).astype(np.uint8)).save(path, optimize=True)


if __name__ == "__main__":
    if sys.argv[1] == "share":
        print(f"{share_right(*sys.argv[2:]):.3f}")
    else:
        draw(*sys.argv[2:])
