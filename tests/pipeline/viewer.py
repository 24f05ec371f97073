"""Molecules of points, their projections, and MRC files as a viewer places them. It shares no code with the filters."""
import io

import mrcfile
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from tables import block, save


def gaussians(places, side, width):
    return np.exp(-(np.arange(side) - side // 2 - places[:, None]) ** 2 / (2 * width ** 2))


def density(points, side, width=1.0):
    """Points are x, y and z in pixels from the middle."""
    x, y, z = (gaussians(places, side, width) for places in points.T)
    return np.einsum("iz,iy,ix->zyx", z, y, x, optimize=True)


def write_particles(name, points, side, count, sigma, pixel=4, width=1.0, angles=None):
    """NAME.mrcs, and NAME.star with the true angles, or with the given ones."""
    rng = np.random.default_rng(0)
    turns = Rotation.random(count, random_state=rng)
    seen = (turn.inv().apply(points) for turn in turns)
    images = np.array([gaussians(own[:, 1], side, width).T @ gaussians(own[:, 0], side, width) for own in seen])
    mrcfile.write(f"{name}.mrcs", np.float32(images + sigma * rng.normal(size=images.shape)), voxel_size=pixel, overwrite=True)
    rot, tilt, psi = (angles(turns) if angles else turns).as_euler("ZYZ", degrees=True).T
    save(f"{name}.star", block("particles", ImageName=[f"{item + 1}@{name}.mrcs" for item in range(count)], AngleRot=rot,
                               AngleTilt=tilt, AnglePsi=psi, RandomSubset=1 + np.arange(count) % 2))


def helices(seed, count, reach):
    """The backbone and the first atom of each side chain of ideal right-handed helices, in angstroms."""
    rng, residues, atoms = np.random.default_rng(seed), np.arange(-7, 8), np.empty((0, 3))
    cylinder = [(1.57, -27, -0.92), (2.28, 0, 0), (1.68, 27, 1.07), (1.92, 21, 2.26), (3.3, -19, -0.82)]
    helix = np.vstack([np.c_[radius * np.cos(turn), radius * np.sin(turn), 1.5 * residues + rise]
                       for radius, angle, rise in cylinder for turn in [np.radians(100 * residues + angle)]])
    while len(atoms) < count * len(helix):
        own = Rotation.random(random_state=rng).apply(helix) + rng.uniform(-reach, reach, 3)
        if np.linalg.norm(own, axis=1).max() < reach and not (np.linalg.norm(own[:, None] - atoms, axis=-1) < 4).any():
            atoms = np.vstack([atoms, own])
    return atoms


def write_map(path, values, pixel, origin=(0, 0, 0)):
    with mrcfile.new(path, np.float32(values), overwrite=True) as file:
        file.voxel_size, file.header.origin = pixel, tuple(origin)


def geometry(path):
    assert mrcfile.validate(path, print_file=io.StringIO())
    with mrcfile.open(path) as file:
        return file.data.shape, file.header.origin.tolist(), round(float(file.voxel_size.x), 4)


def likeness_to_atoms(path, atoms, width):
    """The correlation of a file, where its header puts it, with Gaussians at these coordinates in angstroms."""
    (side, *_), origin, pixel = geometry(path)
    values = mrcfile.read(path)
    wanted = density((atoms - origin) / pixel - side // 2, side, width / pixel)
    return np.corrcoef(*((own - ndimage.gaussian_filter(own, 2)).ravel() for own in (wanted, values)))[0, 1]
