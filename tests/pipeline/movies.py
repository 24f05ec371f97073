"""Movies in plain numpy, and the files that cameras write. It shares no code with the filters."""
import struct

import numpy as np
from scipy import ndimage

from microscope import ctf, filtered, frequencies

PIXEL, COUNTS = 2, 4


def specimen(shape=(256, 320), seed=0):
    """Ice behind a CTF, with no detail that a spline would blur."""
    gain = ctf(shape, PIXEL, (12000, 11000, 30)) * (np.hypot(*frequencies(shape)) < 0.3)
    return filtered(np.random.default_rng(seed).normal(size=shape), gain)


def track(frames=10, size=6.0):
    """Where the middle has moved to, as x and y in pixels."""
    time = np.linspace(0, 1, frames)[:, None]
    return size * ((1 - np.exp(-6 * time)) * [0.8, -0.4] + time * [0.2, 0.6])


def film(image, shifts, dome=0.0, contrast=0.25, gain=1, seed=0):
    """At the edges, the dome adds so many pixels by the last frame."""
    rng, places, frames = np.random.default_rng(seed), np.indices(image.shape), []
    outwards = 2 * places / np.reshape(image.shape, (2, 1, 1)) - 1
    for index, shift in enumerate(shifts):
        moved = places - shift[::-1, None, None] - dome * outwards * index / (len(shifts) - 1)
        seen = ndimage.map_coordinates(image, moved, mode="wrap")
        frames.append(rng.poisson(COUNTS * np.maximum(0, 1 + contrast * seen) / gain))
    return np.minimum(frames, 15).astype("u1")


def likeness(image, micrograph):
    return np.corrcoef(image[16:-16, 16:-16].ravel(), micrograph[16:-16, 16:-16].ravel())[0, 1] ** 2


def write_tiff(path, pages, width, height, bits=8, compression=1, tags=()):
    """Each page is the bytes of one strip."""
    data = bytearray(b"II*\0\0\0\0\0")
    link = 4
    for page in pages:
        entries = sorted([(256, 4, width), (257, 4, height), (258, 3, bits), (259, 3, compression), (262, 3, 1),
                          (273, 4, len(data)), (278, 4, height), (279, 4, len(page)), *tags])
        data += page + bytes(len(page) % 2)
        struct.pack_into("<I", data, link, len(data))
        data += struct.pack("<H", len(entries))
        data += b"".join(struct.pack("<HHII", tag, kind, 1, value) for tag, kind, value in entries)
        link = len(data)
        data += bytes(4)
    with open(path, "wb") as file:
        file.write(data)


def write_mrc_101(path, frames):
    header = bytearray(1024)
    struct.pack_into("<4i", header, 0, *frames.shape[::-1], 101)
    struct.pack_into("<3i6f3i", header, 28, *frames.shape[::-1], *np.multiply(frames.shape[::-1], PIXEL), 90, 90, 90, 1, 2, 3)
    header[208:216] = b"MAP \x44\x44\0\0"
    with open(path, "wb") as file:
        file.write(header + (frames[..., ::2] | frames[..., 1::2] << 4).tobytes())


def eer_code(electrons, run_bits=7, place_bits=4, always_has_place=False):
    longest, bits = 2 ** run_bits - 1, []
    for gap in np.diff(np.r_[-1, np.flatnonzero(electrons), electrons.size]) - 1:
        bits += ["1" * run_bits + "0" * place_bits * always_has_place] * (gap // longest)
        bits.append(f"{gap % longest:0{run_bits}b}"[::-1] + ("10" * place_bits)[:place_bits])
    return np.packbits(np.frombuffer("".join(bits).encode(), "u1") - ord("0"), bitorder="little").tobytes()
