"""Particles from a flawed microscope, in plain numpy, by RELION's formulas."""
import mrcfile
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

import tables
from correlation import moved_onto, shell_correlation
from microscope import WAVELENGTH, Molecule, frequencies

RADIUS, BOX, PIXEL = 10, 48, 3
MOLECULE = Molecule(RADIUS, 3)
MOLECULE.width = 0.8


def zernike(kx, ky, odd, even):
    """The phases of the odd and of the even terms."""
    k, t = np.hypot(kx, ky), np.arctan2(ky, kx)
    coma, bend = 3 * k ** 3 - 2 * k, 4 * k ** 4 - 3 * k ** 2
    odd_terms = ky, kx, k ** 3 * np.sin(3 * t), coma * np.sin(t), coma * np.cos(t), k ** 3 * np.cos(3 * t)
    even_terms = (1, k ** 2 * np.sin(2 * t), 2 * k ** 2 - 1, k ** 2 * np.cos(2 * t), k ** 4 * np.sin(4 * t), bend * np.sin(2 * t),
                  6 * k ** 4 - 6 * k ** 2 + 1, bend * np.cos(2 * t), k ** 4 * np.cos(4 * t))
    return sum(a * b for a, b in zip(odd, odd_terms)), sum(a * b for a, b in zip(even, even_terms))


def particle(rng, defocus, sigma, tilt=(0, 0), magnification=np.eye(2), odd=(), even=(), phase=0, b_factor=0):
    ky, kx = np.broadcast_arrays(*frequencies((BOX, BOX), PIXEL))
    centring = np.exp(-1j * np.pi * PIXEL * BOX * (kx + ky))
    kx, ky = np.tensordot(magnification, [kx, ky], 1)
    squares = kx ** 2 + ky ** 2
    beads = PIXEL * (Rotation.random(random_state=rng).apply(MOLECULE.beads)[:, :2] + rng.uniform(-1, 1, 2))
    spectrum = sum(np.exp(-2j * np.pi * (kx * x + ky * y)) for x, y in beads)
    spectrum *= np.exp(-(2 * (np.pi * PIXEL * MOLECULE.width) ** 2 + b_factor / 4) * squares)
    odd_phase, even_phase = zernike(kx, ky, odd, even)
    odd_phase -= 2 * np.pi * 2.7e7 * WAVELENGTH ** 2 * squares * (kx * tilt[0] + ky * tilt[1]) / 1000
    gamma = np.pi * WAVELENGTH * squares * (1.35e7 * WAVELENGTH ** 2 * squares - defocus) - np.radians(phase) - np.arcsin(0.1)
    image = np.fft.irfft2(-np.sin(gamma + even_phase) * np.exp(1j * odd_phase) * spectrum * centring)
    return image + sigma * rng.normal(size=image.shape)


def write_particles(flaws, count, defocus_error=0, optics=None, rows=None, sigma=0.03):
    """p.star, with an optics group for each set of flaws. It gives the true defoci."""
    rng, groups = np.random.default_rng(0), np.arange(count) // 2 % len(flaws)
    defoci = rng.uniform(7000, 14000, count)
    mrcfile.write("p.mrcs", np.array([particle(rng, own, sigma, **flaws[group]) for own, group in zip(defoci, groups)], "f4"))
    listed, numbers = np.round(defoci + defocus_error * rng.normal(size=count)), 1 + np.arange(len(flaws))
    tables.save("p.star", tables.block("optics", OpticsGroup=numbers, OpticsGroupName=[f"group{n}" for n in numbers], Voltage=300,
                                       ImagePixelSize=PIXEL, ImageSize=BOX, ImageDimensionality=2, AmplitudeContrast=0.1,
                                       **{"SphericalAberration": 2.7, **(optics or {})}),
                tables.block("particles", ImageName=tables.numbered("p.mrcs", count), OpticsGroup=1 + groups, DefocusU=listed,
                             DefocusV=listed, DefocusAngle=0, **rows or {}))
    return defoci


def write_listed_flaws(count):
    """Every flaw at once, each large enough to spoil the map, and all in the table."""
    odd, even = [0, 0, 300, 0, 0, -400], [0.2, 30, 0, -20, 2500, 0, 0, 0, -2000]
    write_particles([dict(tilt=(8, -10), magnification=[[1.05, 0.03], [0.01, 0.95]], odd=odd, even=even, phase=30, b_factor=60)],
                    count, rows=dict(PhaseShift=30, CtfBfactor=60),
                    optics=dict(BeamTiltX=8, BeamTiltY=-10, MagMat00=1.05, MagMat01=0.03, MagMat10=0.01, MagMat11=0.95,
                                OddZernike=str(odd).replace(" ", ""), EvenZernike=str(even).replace(" ", "")))


def fine_correlation(found):
    """With the molecule, at periods of about three pixels."""
    truth, middle = MOLECULE.map(), len(found) // 2
    found = found[(slice(middle - RADIUS - 1, middle + RADIUS + 2),) * 3].astype(float)
    found = ndimage.shift(found, RADIUS + 1 - np.array(ndimage.center_of_mass(np.maximum(found, 0) ** 2)).round(), order=0)
    return shell_correlation(truth, moved_onto(truth, found, (1, -1)))[7:9].mean()
