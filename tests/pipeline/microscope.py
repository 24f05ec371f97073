"""Micrographs in plain numpy. It shares no code with the filters."""
import numpy as np
from scipy.spatial.transform import Rotation

OPTICS = "--voltage 300 --cs 2.7 --amplitude-contrast 0.1"
WAVELENGTH = 0.019687


def frequencies(shape, pixel=1.0):
    return np.meshgrid(np.fft.fftfreq(shape[0], pixel), np.fft.rfftfreq(shape[1], pixel), indexing="ij", sparse=True)


def defocus_towards(direction, u, v, angle):
    return (u + v + (u - v) * np.cos(2 * (direction - np.radians(angle)))) / 2


def ctf(shape, pixel, defocus, phase=0.0):
    ky, kx = frequencies(shape, pixel)
    squares, along = kx ** 2 + ky ** 2, defocus_towards(np.arctan2(ky, kx), *defocus)
    return np.sin(np.pi * WAVELENGTH * squares * (along - 1.35e7 * WAVELENGTH ** 2 * squares) + np.arcsin(0.1) + phase)


def filtered(image, gain):
    return np.fft.irfft2(np.fft.rfft2(image) * gain, image.shape)


def ice(shape, gain, rng):
    """White noise through a gain, under noise that is stronger at low frequencies."""
    colour = np.sqrt(1 + 2 / (1 + (np.hypot(*frequencies(shape)) / 0.08) ** 2))
    return (filtered(rng.normal(size=shape), gain) + filtered(rng.normal(size=shape), colour)).astype(np.float32)


class Molecule:
    """Gaussian beads, whose projections have a closed form."""

    def __init__(self, radius, seed):
        rng = np.random.default_rng(seed)
        beads = rng.normal(size=(14, 3))
        beads *= (rng.uniform(0.2, 1, 14) ** 0.4 / np.linalg.norm(beads, axis=1))[:, None]
        beads -= beads.mean(0)
        self.radius, self.width = radius, radius / 8
        self.beads = beads * 0.72 * radius / np.linalg.norm(beads, axis=1).max()

    def map(self):
        points = np.indices((2 * self.radius + 3,) * 3).T[..., None, :] - self.radius - 1.0
        return np.exp(-np.sum((points - self.beads) ** 2, -1) / (2 * self.width ** 2)).sum(-1).T

    def field(self, side, gap, rng):
        """Projections that keep `gap` radii apart, and their centres as x and y."""
        centres, image = np.empty((0, 2)), np.zeros((side, side))
        for centre in rng.uniform(self.radius + 1, side - self.radius - 2, (2000, 2)):
            if np.all(np.hypot(*(centres - centre).T) > gap * self.radius):
                centres = np.vstack([centres, centre])
                x, y = (Rotation.random(random_state=rng).apply(self.beads)[:, :2] + centre).T
                rows, columns = (np.exp(-(np.arange(side) - places[:, None]) ** 2 / (2 * self.width ** 2)) for places in (y, x))
                image += rows.T @ columns
        return image, centres
