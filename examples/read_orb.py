#!/usr/bin/python3
"""Read .orb streams, as orb(5) specifies them. Run as a script, it lists the frames of stdin.

Needs numpy, and zstandard for compressed frames.
"""
import json
import math
import struct
import sys
import zlib
from typing import Any, BinaryIO, Iterator, NamedTuple

import numpy as np
from numpy.typing import NDArray

HEAD = struct.Struct("<4s4sHHIIIII")
ZSTD_FLAG = 1


class Frame(NamedTuple):
    type: str
    description: dict[str, Any]
    array: NDArray[Any]


def named_arrays(frame: Frame) -> dict[str, NDArray[Any]]:
    """The parts of a frame whose description lists them."""
    arrays, offset = {}, 0
    for entry in frame.description["arrays"]:
        array = np.frombuffer(frame.array.data, entry["type"], math.prod(entry["shape"]), offset)
        arrays[entry["name"]] = array.reshape(entry["shape"])
        offset += array.nbytes
    return arrays


def shaped(kind: str, description: dict[str, Any], data: bytes) -> NDArray[Any]:
    if any(entry["type"] != "float64" for entry in description.get("arrays", [])):
        return np.frombuffer(data, np.uint8)
    if kind == "OBSV":
        return np.frombuffer(data, "<f4").reshape(description["count"], *description["shape"])
    if kind == "HALF":
        side = 2 * len(description["correlation"]) - 1
        values = np.frombuffer(data, "<f4")
        return values.reshape(2, *[side] * (2 if values.size == 2 * side * side else 3))
    if kind == "SIGN":
        return np.frombuffer(data, "<f4").reshape(description["shape"])
    if kind == "MOMS":  # a row of values and, with several batches, a row of standard errors
        return np.frombuffer(data, "<f8").reshape(min(description["batches"], 2), -1)
    if kind in ("HEAD", "SUMS", "RING", "END "):
        return np.frombuffer(data, "<f8")
    raise ValueError(f"unknown frame type {kind!r}")


def read_streams(file: BinaryIO) -> Iterator[Frame]:
    """Yield every frame but the optional ones; raise ValueError unless all streams are whole."""
    expected, finished = 0, False
    while head := file.read(HEAD.size):
        if len(head) < HEAD.size:
            raise ValueError("cut short")
        sync, tag, version, flags, sequence, text_size, data_size, body_crc, head_crc = HEAD.unpack(head)
        if sync != b"\x89ORB" or zlib.crc32(head[:-4]) != head_crc or version not in (1, 2, 3):
            raise ValueError("not a frame of version 1, 2 or 3")
        body, kind = file.read(text_size + data_size), tag.decode("ascii")
        if zlib.crc32(body) != body_crc or sequence != expected or (kind == "HEAD") != (sequence == 0):
            raise ValueError("cut short or corrupt")
        expected, finished = sequence + 1, False
        if kind[0].islower():
            continue
        description, data = json.loads(body[:text_size]), body[text_size:]
        if flags & ~ZSTD_FLAG:
            raise ValueError("unknown flags")
        if flags & ZSTD_FLAG:
            import zstandard
            data = zstandard.ZstdDecompressor().decompress(data)
        if kind == "END ":
            if not description["finished"]:
                raise ValueError("marked unfinished")
            expected, finished = 0, True
        yield Frame(kind, description, shaped(kind, description, data))
    if not finished:
        raise ValueError("no end frame")


def gram_matrices(header: dict[str, Any], entries: NDArray[Any]) -> NDArray[Any]:
    """Order 2 of ring or shell entries, as [degree, shell, shell]; zero where a shell lacks a degree."""
    shells = header["shells"]
    spacing = header["radius"] * (1 - header["delta"]) / (shells + 1)
    tops = [min(header["bandlimit"], int(0.8 * math.pi * ((q + 0.5) * spacing))) for q in range(shells)]
    start = 1 + sum(2 * top + 1 if header["dim"] == 2 else (top + 1) ** 2 for top in tops)
    grams = np.zeros((tops[-1] + 1, shells, shells), complex)
    for degree, gram in enumerate(grams):
        count = sum(top >= degree for top in tops)
        packed = entries[start:start + count * count].reshape(count, count)
        gram[-count:, -count:] = (packed + packed.T) / 2 + 1j * (packed - packed.T) / 2
        start += count * count
    return grams


if __name__ == "__main__":
    for frame in read_streams(sys.stdin.buffer):
        print(frame.type, frame.array.shape, json.dumps(frame.description))
