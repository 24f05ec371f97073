"""Usage: relion_files.py COPIES.npy COUNT [TRUTH.npy]

Writes in.star as RELION wants it: an even box, noise of unit variance and, in 3-D, one file for
each copy. With a truth, start.mrc is that truth, blurred.
"""
import sys

import mrcfile
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

SIGMA = 3.16


def even_box(array: NDArray[np.float32], side: int) -> NDArray[np.float32]:
    """The centre of an odd cube goes to side / 2, which is RELION's."""
    before = side // 2 - len(array) // 2
    padded = np.pad(array, max(before, 0) + 1)
    start = max(before, 0) + 1 - before
    return np.ascontiguousarray(padded[(slice(start, start + side),) * array.ndim] / SIGMA, np.float32)


def main() -> None:
    copies = np.load(sys.argv[1])[:int(sys.argv[2])]
    dim, side = copies.ndim - 1, copies.shape[1] - 1
    boxes = np.array([even_box(copy, side) for copy in copies])
    names = [f"{i + 1}@copies.mrcs" if dim == 2 else f"copy{i}.mrc" for i in range(len(boxes))]
    files = {"copies.mrcs": boxes} if dim == 2 else dict(zip(names, boxes))
    if len(sys.argv) > 3:
        files["start.mrc"] = even_box(ndimage.gaussian_filter(np.load(sys.argv[3]), 2), side)
    for name, array in files.items():
        mrcfile.write(name, array, voxel_size=1, overwrite=True)
    optics = {"OpticsGroup": 1, "OpticsGroupName": "a", "ImagePixelSize": 1, "ImageSize": side,
              "ImageDimensionality": dim, "Voltage": 300, "SphericalAberration": 2.7, "AmplitudeContrast": 0.1}
    with open("in.star", "w") as star:
        print("# version 30001\ndata_optics\nloop_", *(f"_rln{label}" for label in optics), sep="\n", file=star)
        print(*optics.values(), file=star)
        print("\n# version 30001\ndata_particles\nloop_\n_rlnImageName\n_rlnOpticsGroup", file=star)
        print(*(f"{name} 1" for name in names), sep="\n", file=star)


if __name__ == "__main__":
    main()
