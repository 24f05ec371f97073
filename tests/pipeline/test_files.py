"""Users' files, in the forms that they come in."""
import bz2
import gzip
import io
import lzma
import pathlib
import struct
import warnings
import zlib

import h5py
import mrcfile
import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

from shell import INVERT_2D, MOMENTS, ROOT, SMALL, attempt, inspect, refuse, run

STACK = np.random.default_rng(0).integers(0, 16, (4, 6, 7)).astype(np.float32)
PICTURE = STACK[0].astype(np.uint8) * 16


def mrc(data=STACK, mode=2, dtype="<f4", extended=b"", body=None, **changes):
    """`changes` are at_OFFSET=(struct format, values...)."""
    order = dtype[0]
    header = bytearray(1024)
    fields = {0: ("3i", *data.shape[::-1]), 12: ("i", mode), 28: ("3i", *data.shape[::-1]),
              40: ("6f", *(2 * side for side in data.shape[::-1]), 90, 90, 90), 64: ("3i", 1, 2, 3),
              92: ("i", len(extended)), 208: ("4s", b"MAP "), 212: ("2s", b"\x11\x11" if order == ">" else b"DD")}
    for offset, (layout, *values) in [*fields.items(), *((int(key[3:]), value) for key, value in changes.items())]:
        struct.pack_into(order + layout, header, offset, *values)
    return bytes(header) + extended + (data.astype(dtype).tobytes() if body is None else body)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def npy(array, version=None):
    return saved(np.lib.format.write_array, array, version)


def npy_with(header, body=STACK.tobytes()):
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header.encode() + body


def picture(array, kind, **options):
    return saved(Image.fromarray(array).save, kind, **options)


def tiff(array, **options):
    return saved(tifffile.imwrite, array, **{"photometric": "minisblack", **options})


def nibbles():
    padded = np.pad(STACK.astype(np.uint8), ((0, 0), (0, 0), (0, 1)))
    return (padded[..., ::2] | padded[..., 1::2] << 4).tobytes()


def two_pages():
    return picture(PICTURE, "TIFF", save_all=True, append_images=[Image.fromarray(PICTURE[1:])])


def packed_tiff(array, bits):
    """A TIFF file of 8-bit rows whose tags are changed to say that they hold narrower, packed samples."""
    digits = np.unpackbits(array.astype(">u2").view("u1").reshape(*array.shape, 2), axis=-1)[..., -bits:]
    rows = np.packbits(digits.reshape(len(array), -1), axis=1)
    content = tiff(rows, metadata=None).replace(struct.pack("<HHIH", 258, 3, 1, 8), struct.pack("<HHIH", 258, 3, 1, bits))
    return content.replace(struct.pack("<HHII", 256, 4, 1, rows.shape[1]), struct.pack("<HHII", 256, 4, 1, array.shape[1]))


def spider(items, order="<"):
    header = np.zeros(37 * 7, order + "f4")
    header[[0, 1, 4, 11, 12, 21, 22, 23, 25]] = 1, 6, 1, 7, 37, header.nbytes, 28, 2, len(items)
    return header.tobytes() + b"".join(header.tobytes() + item.astype(order + "f4").tobytes() for item in items)


def matlab(**arrays):
    return saved(scipy.io.savemat, {name: np.moveaxis(array, 0, -1) for name, array in arrays.items()})


def with_thumbnail():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(PICTURE[::2, ::2], subfiletype=1)
        writer.write(LARGE)
    return file.getvalue()


IMOD = 1146047817
TINY = (STACK * 2.0**-24).astype("<f2")
LARGE = np.arange(40 * 50, dtype=np.uint16).reshape(40, 50)
COLOUR = np.stack([PICTURE, 255 - PICTURE, PICTURE // 2], -1)
GREY = COLOUR @ [0.299, 0.587, 0.114]
JPEG = picture(np.tile(PICTURE, (9, 9)), "JPEG")
VOLUMES = STACK.reshape(2, 2, 6, 7)

# name: (content, the values that it holds, options, warning)
READABLE = {
    "mrc float32": (mrc(), STACK),
    "mrc int16": (mrc(-STACK, 1, "<i2"), -STACK),
    "mrc uint16": (mrc(STACK * 4000, 6, "<u2"), STACK * 4000),
    "mrc half": (mrc(-STACK / 8, 12, "<f2"), -STACK / 8),
    "mrc subnormal half": (mrc(TINY, 12, "<f2"), TINY),
    "mrc signed bytes": (mrc(-STACK, 0, "<i1"), -STACK),
    "mrc IMOD signed": (mrc(-STACK, 0, "<i1", at_152=("2i", IMOD, 1)), -STACK),
    "mrc IMOD unsigned": (mrc(STACK * 16, 0, "<u1", at_152=("2i", IMOD, 0)), STACK * 16),
    "mrc bytes by range": (mrc(STACK * 16, 0, "<u1", at_76=("2f", 0, 240)), STACK * 16, "", "unsigned"),
    "mrc bytes by option": (mrc(STACK * 16, 0, "<u1"), STACK * 16, "--bytes unsigned"),
    "mrc 4 bits": (mrc(mode=101, body=nibbles()), STACK),
    "mrc big-endian": (mrc(STACK, 1, ">i2"), STACK),
    "mrc wrong stamp": (mrc(dtype=">f4", at_212=("2s", b"DD")), STACK, "", "stamp"),
    "mrc no stamp, mode 0": (mrc(STACK, 0, ">i1", at_212=("2s", b"")), STACK, "", "big-endian"),
    "mrc no id": (mrc(at_208=("4s", b"")), STACK, "", "MAP"),
    "mrc odd extended header": (mrc(extended=b"x" * 1031), STACK),
    "mrc axes 3,1,2": (mrc(STACK.transpose(1, 2, 0), at_64=("3i", 3, 1, 2)), STACK),
    "mrc axes 0,0,0": (mrc(at_64=("3i", 0, 0, 0)), STACK, "", "permutation"),
    "mrc volume": (mrc(), STACK[None], "--dim 3"),
    "mrc volume stack": (mrc(at_88=("i", 401), at_36=("i", 2), at_48=("f", 4)), VOLUMES, "--dim 3"),
    "mrc no cell": (mrc(at_40=("3f", np.nan, 0, -1)), STACK),
    "mrc skewed": (mrc(at_60=("f", 120)), STACK, "", "skewed"),
    "mrc unequal voxels": (mrc(at_44=("f", 99)), STACK, "", "differ"),
    "mrc trailing bytes": (mrc() + b"abc", STACK, "", "3 bytes"),
    "mrc twice": (mrc() + mrc(-STACK), np.concatenate([STACK, -STACK])),
    "gzip": (gzip.compress(mrc()), STACK),
    "gzip members": (gzip.compress(npy(STACK)[:200]) + gzip.compress(npy(STACK)[200:]), STACK),
    "gzip png": (gzip.compress(picture(PICTURE, "PNG")), PICTURE[None]),
    **{f"npy {dtype}": (npy(STACK.astype(dtype)), STACK.astype(dtype))
       for dtype in "<f2 >f4 <f8 >f8 i1 u1 >i2 <u2 <i4 >u4 <i8 >u8 bool".split()},
    "npy negative": (npy(-STACK.astype(">i8")), -STACK),
    "npy 2.0": (npy(STACK, (2, 0)), STACK),
    "npy 3.0": (npy(STACK, (3, 0)), STACK),
    "npy Python 2": (npy_with('{"shape":(4L,6L,7L,),"fortran_order":False,"descr":"<f4"}' + " " * 2000), STACK),
    "npy Fortran": (npy(np.asfortranarray(STACK)), STACK),
    "npy Fortran volumes": (npy(np.asfortranarray(VOLUMES)), VOLUMES, "--dim 3"),
    "npy image": (npy(STACK[0]), STACK[:1]),
    "npy twice": (npy(STACK[0]) + npy(STACK[1]), STACK[:2]),
    "png": (picture(PICTURE, "PNG"), PICTURE[None]),
    "png 16 bits": (picture(LARGE, "PNG"), LARGE[None]),
    "png colour": (picture(COLOUR, "PNG"), GREY[None], "", "grey"),
    "png palette": (saved(Image.fromarray(PICTURE).convert("P").save, "PNG"), PICTURE[None], "", "grey"),
    "jpeg": (JPEG, np.array(Image.open(io.BytesIO(JPEG)))[None]),
    "pgm binary": (b"P5 # a\n7#b\n 6\n255\n" + PICTURE.tobytes(), PICTURE[None]),
    "pgm 16 bits": (b"P5\n50 40\n2000\n" + LARGE.astype(">u2").tobytes(), LARGE[None]),
    "pgm text": (b"P2\n50 40\n2000\n" + " \n".join(map(str, LARGE.flat)).encode(), LARGE[None]),
    "tiff pages": (tiff(STACK), STACK),
    "tiff volume": (tiff(STACK), STACK[None], "--dim 3"),
    "tiff signed big": (tiff(-STACK.astype(np.int16), bigtiff=True, byteorder=">"), -STACK),
    "tiff tiles": (tiff(LARGE, tile=(16, 32), compression="zlib"), LARGE[None]),
    "tiff min-is-white": (tiff(PICTURE, photometric="miniswhite"), 255 - PICTURE[None]),
    "tiff colour": (picture(COLOUR, "TIFF"), GREY[None], "", "grey"),
    "tiff one directory": (tiff(STACK, imagej=True, truncate=True, byteorder=">", metadata={"axes": "TYX"}), STACK),
    "tiff hyperstack": (tiff(VOLUMES, imagej=True, metadata={"axes": "TZYX"}), VOLUMES),
    "tiff hyperstack in one directory": (tiff(VOLUMES, imagej=True, truncate=True, metadata={"axes": "TZYX"}), VOLUMES),
    "tiff of four axes": (tiff(VOLUMES), VOLUMES),
    "tiff depth": (tiff(STACK, volumetric=True), STACK),
    "tiff depth in tiles": (tiff(STACK, volumetric=True, tile=(2, 16, 16), compression="zlib"), STACK),
    "tiff planes": (tiff(STACK, planarconfig="separate"), STACK),
    "tiff grey and alpha": (tiff(np.dstack([LARGE, LARGE // 9]), extrasamples=["unassalpha"]), LARGE[None], "", "alpha"),
    "tiff colour and alpha": (picture(np.dstack([COLOUR, PICTURE]), "TIFF"), GREY[None], "", "grey"),
    **{f"tiff {bits} bits": (packed_tiff(LARGE % 2**bits, bits), LARGE[None] % 2**bits) for bits in (1, 4, 12)},
    "tiff thumbnail": (with_thumbnail(), LARGE[None]),
    "tiff bad tag": (tiff(LARGE, extratags=[(274, "H", 1, 0)]), LARGE[None]),
    "png joined": (b"".join(picture(item.astype("u1"), "PNG") for item in STACK), STACK),
    "png and junk": (picture(PICTURE, "PNG") + b"abc", PICTURE[None], "", "3 bytes"),
    "png wide": (picture(np.ones((1, 1000001), "u1"), "PNG"), np.ones((1, 1, 1000001))),
    "jpeg joined and padded": (JPEG + JPEG[:-2] + bytes(40) + JPEG[-2:] + bytes(9),
                               np.array([np.array(Image.open(io.BytesIO(JPEG)))] * 2)),
    "mrc IMOD packed": (mrc(STACK[..., :4], 0, body=nibbles(), at_152=("2i", IMOD, 48)), STACK),
    "mrc stack that is a cube": (mrc(STACK[:, :4, :4], at_36=("i", 1)), STACK[:, :4, :4]),
    "mrc volume that is no cube": (mrc(at_88=("i", 1)), STACK, "", "--dim"),
    "em": (b"\6\0\0\5" + struct.pack("<3i", 7, 6, 4) + bytes(496) + STACK.tobytes(), STACK[None], "--dim 3"),
    "em big-endian": (b"\3\0\0\2" + struct.pack(">3i", 7, 6, 4) + bytes(496) + STACK.astype(">i2").tobytes(), STACK, "--dim 2"),
    "spider stack": (spider(STACK), STACK),
    "spider big-endian": (spider(STACK, ">"), STACK),
    "mat": (matlab(patches=STACK.astype(float), angles=np.ones((3, 40))), STACK),
    "mat volumes by name": (matlab(a=STACK, b=VOLUMES.astype("i2")), VOLUMES, "--array b"),
    "npz": (saved(np.savez_compressed, patches=STACK, angles=np.ones((40, 3)), note="text"), STACK),
    "npz by name": (saved(np.savez, a=STACK, b=-STACK), -STACK, "--array b"),
    "raw": (STACK.tobytes(), STACK, "--raw 6x7"),
    "raw volumes": (STACK.tobytes(), VOLUMES, "--raw 2,6,7 --dim 3"),
    "raw like gzip": (b"\x1f\x8b\0\x40" * 4, np.frombuffer(b"\x1f\x8b\0\x40" * 4, "<f4").reshape(1, 2, 2), "--raw 2x2"),
    "level and sign": (npy(STACK), 3 - STACK, "--offset 3 --invert"),
    "bad item skipped": (npy(STACK + np.array([0, np.nan, 0, 0])[:, None, None]), STACK[[0, 2, 3]], "--skip-bad", "1 patch"),
}

# name: (content, cause, options)
UNREADABLE = {
    "empty": (b"", "empty"),
    "short header": (mrc()[:500], "found 500"),
    "short data": (mrc()[:-1], "expected 1696 bytes, found 1695"),
    "complex": (mrc(mode=4), "mode 4"),
    "rgb": (mrc(mode=16), "mode 16"),
    "absurd mode": (mrc(mode=123456), "mode 123456"),
    "text": (b"hello " * 400, "not a format"),
    "negative nsymbt": (mrc(at_92=("i", -4)), "negative"),
    "zero side": (mrc(at_4=("i", 0)), "no elements"),
    "overflow": (mrc(at_0=("3i", *[2**31 - 1] * 3)), "damaged"),
    "uneven volume stack": (mrc(at_88=("i", 401), at_36=("i", 3)), "mz = 3", "--dim 3"),
    "nan": (mrc(STACK + np.array([0, 0, np.nan, 0])[:, None, None]), "item 2"),
    "too large": (npy(STACK.astype(float) * 1e300), "too large for float32"),
    "cut gzip": (gzip.compress(mrc())[:-3], "cut short"),
    "gzip checksum": (gzip.compress(mrc())[:-8] + bytes(8), "corrupt"),
    "bzip2": (bz2.compress(mrc()), "bzip2 -dc"),
    "xz": (lzma.compress(mrc()), "xz -dc"),
    "zstd": (b"\x28\xb5\x2f\xfd" + bytes(9), "zstd -dc"),
    "npz of several": (saved(np.savez, a=STACK, b=STACK), "('a', 'b') could be meant; choose one with --array"),
    "npz without the name": (saved(np.savez, a=STACK), "no array 'c'", "--array c"),
    "cut npz": (saved(np.savez, STACK)[:-30], "cut short"),
    "mat of several": (matlab(a=STACK, b=STACK), "--array"),
    "mat of complex numbers": (matlab(a=STACK * 1j), "real numbers"),
    "cut mat": (matlab(a=STACK)[:-8], "cut short"),
    "cut spider": (spider(STACK)[:-1], "cut short"),
    "cut tiff of one directory": (tiff(STACK, imagej=True, truncate=True, metadata={"axes": "TYX"})[:-1], "cut short"),
    "tiff joined": (tiff(LARGE) * 2, "joined"),
    "cut joined png": ((picture(PICTURE, "PNG") * 2)[:-20], "cut short"),
    "animated png": (picture(PICTURE, "PNG", save_all=True, append_images=[Image.fromarray(255 - PICTURE)]), "animated"),
    "dm3": (struct.pack(">3i", 3, 2000, 1) + bytes(2000), "DM3"),
    "dm4": (struct.pack(">iqi", 4, 2000, 1) + bytes(2000), "DM4"),
    "cryosparc": (npy(np.zeros(2, [("uid", "<u8")])), "cryoSPARC"),
    "images and then a volume": (npy(STACK) + npy(STACK[:, :4, :4]), "--dim says", "--quiet"),
    "hdf5": (b"\x89HDF\r\n\x1a\n", "HDF5"),
    "lfs": (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    "npy 4.0": (b"\x93NUMPY\4\0" + bytes(99), "version 4.0"),
    "npy complex": (npy(STACK.astype(complex)), "'<c16'"),
    "npy object": (npy(np.array([[None]])), "'|O'"),
    "npy structured": (npy(np.zeros((2, 2), [("shape", "<f4")])), "[('shape', '<f4')]"),
    "npy rank 1": (npy(STACK.ravel()), "(168,)"),
    "npy no elements": (npy(STACK[:0]), "(0, 6, 7)"),
    "npy volumes as images": (npy(VOLUMES), "--dim 3", "--dim 2"),
    "npy image as volume": (npy(STACK[0]), "2-D", "--dim 3"),
    "cut png": (picture(LARGE, "PNG")[:-5], "cut short"),
    "cut jpeg": (JPEG[:-200], "Premature end"),
    "cut pgm": (b"P2 2 2 9 1 2 3", "cut short"),
    "cut tiff": (tiff(LARGE)[:-100], "TIFF"),
    "tiff of mixed sizes": (two_pages(), "page 2"),
    "tiff eer": (tiff(PICTURE).replace(struct.pack("<HHIH", 259, 3, 1, 1), struct.pack("<HHIH", 259, 3, 1, 65001)), "65001"),
    "partial raw": (STACK.tobytes()[:-4], "last item", "--raw 6x7"),
}
WAYS = ["import-obs given.dat", "cat given.dat | import-obs -"]


def imported(command, warning=None):
    run(f"{command} | export-frames -o out.npy", warning)
    return np.load("out.npy")


@pytest.mark.parametrize("name", READABLE)
def test_readable(name):
    content, values, options, warning = (*READABLE[name], "", None)[:3] + (READABLE[name][3:] or (None,))
    pathlib.Path("given.dat").write_bytes(content)
    for way in WAYS:
        found = imported(f"{way} {options}", warning)
        assert found.shape == values.shape
        np.testing.assert_allclose(found, values.astype(np.float32), rtol=2e-7)


@pytest.mark.parametrize("name", UNREADABLE)
def test_unreadable(name):
    content, cause, options = (*UNREADABLE[name], "")[:3]
    pathlib.Path("given.dat").write_bytes(content)
    for way in WAYS:
        refuse(f"{way} {options} -o out.orb", cause)
    refuse(f"{WAYS[0]} {options} -o out.orb", "given.dat")
    assert not pathlib.Path("out.orb").exists()


def test_dropped_extended_header_shows_only_in_a_file():
    pathlib.Path("given.dat").write_bytes(mrc(at_92=("i", 80)))
    np.testing.assert_array_equal(imported(WAYS[0], "extended header"), STACK)
    refuse(f"{WAYS[1]} >/dev/null", "cut short")


def test_gen_obs_reads_the_same_forms():
    for name, content in (("a.npy", npy(STACK)), ("b", gzip.compress(mrc(STACK, 1, ">i2"))), ("c", STACK.tobytes())):
        pathlib.Path(name).write_bytes(content)
    first, *others = (imported(f"gen-obs --radius 3 --count 1 --signal {source}")
                      for source in ("a.npy", "b", "<(cat c) --raw 4x6x7"))
    assert first.ndim == 4 and all(np.array_equal(first, other) for other in others)


def test_matlab_7_3():
    np.testing.assert_array_equal(imported(f"import-obs {ROOT}/tests/fixtures/files/matlab-7.3.mat"),
                                  np.arange(4 * 6 * 7).reshape(4, 6, 7))


def test_pixel_sizes_agree_within_rounding():
    for name, size in ("a", 1.06000004), ("b", 1.05999999), ("c", 1.1):
        run(f"{SMALL} --count 20 --seed {ord(name)} | export-frames -o {name}.npy; "
            f"import-obs --sigma 0 --pixel-size {size} {name}.npy | accum-autocorr --radius 8 -o {name}.orb; "
            f"<{name}.orb {INVERT_2D} -o {name}.signal")
    run("merge-accum a.orb b.orb -o both.orb; compare-signals a.signal b.signal")
    refuse("merge-accum a.orb c.orb -o both.orb", "pixel_size")
    run("compare-signals a.signal c.signal", warning="pixel sizes")


def test_several_files_of_several_formats():
    pathlib.Path("a").write_bytes(mrc())
    pathlib.Path("b").write_bytes(npy(-STACK[0]))
    np.testing.assert_array_equal(imported("import-obs a b"), np.concatenate([STACK, -STACK[:1]]))


@pytest.mark.parametrize("dim, side", [(2, 45), (2, 48), (3, 18)])
def test_binning_keeps_sigma_the_pixel_size_and_the_centre_true(dim, side):
    spot = 50 * np.exp(-np.sum((np.indices((side,) * dim) - side // 2) ** 2, axis=0) / 18)
    np.save("in.npy", spot + np.random.default_rng(0).normal(size=(100, *spot.shape)))
    run(f"import-obs in.npy --dim {dim} --bin 2 --sigma 1 --pixel-size 1.5 -o out.orb")
    binned = imported("cat out.orb")
    assert inspect("out.orb")["pixel_size"] == 3
    assert np.sqrt(binned.var(axis=0, ddof=1).mean()) == pytest.approx(inspect("out.orb")["sigma"], rel=0.01)
    assert binned.mean(axis=0)[(side // 4,) * dim] == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize("source", [f"{SMALL} --count 500", "gen-obs --signal phantom3d --radius 6 --count 40",
                                    f"{SMALL} --count 3 --model mtd"])
def test_sigma_is_estimated_within_two_percent(source):
    run(f"{source} --sigma 1 | accum-autocorr --bandlimit 2 --delta 0.2 | debias --sigma auto | extract-moments -o out.orb")
    assert inspect("out.orb")["sigma_removed"] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("sigma", ["auto", "1"])
def test_coloured_noise_gets_a_warning(sigma):
    white = np.random.default_rng(0).normal(size=(99, 40, 40))
    np.save("in.npy", (white + 0.5 * np.roll(white, 1, 1)) / np.sqrt(1.25))
    run(f"import-obs in.npy | accum-autocorr --radius 17 | debias --sigma {sigma} >out.orb", warning="not white")


@pytest.mark.parametrize("source, shape", [(f"{SMALL} --count 3", (3, 21, 21)),
                                           ("gen-obs --signal phantom3d --radius 3 --count 2", (2, 17, 17, 17))])
def test_exported_stacks_are_valid(source, shape):
    run(f"{source} --snr 1 -o obs.orb; export-frames obs.orb -o out.mrcs; export-frames obs.orb -o out.png")
    run("export-frames obs.orb --format mrc | cat >piped.mrcs; cmp out.mrcs piped.mrcs")
    assert mrcfile.validate("out.mrcs") and mrcfile.read("out.mrcs").shape == shape
    np.testing.assert_array_equal(mrcfile.read("out.mrcs"), imported("cat obs.orb"))
    assert np.ptp(np.array(Image.open("out.png"))) == 255


def test_exported_angular_moments_of_a_volume():
    run("gen-obs --signal phantom3d --radius 8 --model so --count 4 | accum-autocorr --anchor centre --shells 4 |"
        f"{MOMENTS} -o moments.orb; export-frames moments.orb --angles 181 -o m2.csv")
    table = np.genfromtxt("m2.csv", delimiter=",", names=True).reshape(4, 4, 181)
    moment, angle = table["moment"], table["angle"][0, 0]
    # Averaged over the sphere, M2(r1, r2, angle) is the product of two shell means, so it has rank one.
    singular = np.linalg.svd(np.trapz(moment * np.sin(angle), angle), compute_uv=False)
    assert singular[1] < 1e-3 * singular[0] and np.argmax(moment[2, 2]) == 0


@pytest.mark.parametrize("name", ["clean70SRibosome_vol_65p.mrc", "emd_1883.map.mrc", "betaGal.mrc", "3pqr-mode0.ccp4",
                                  "EMD-3001.map", "EMD-3197.map", "emd_3197.map.gz", "rln_proj_65.mrcs"])
def test_sample_maps_read_as_mrcfile_reads_them(shared, name):
    assert attempt(f"import-obs --dim 3 {shared}/data/{name} | export-frames -o out.npy").returncode == 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with mrcfile.open(shared / "data" / name, permissive=True) as file:
            axes = [int(file.header[key]) for key in ("maps", "mapr", "mapc")]
            np.testing.assert_array_equal(np.load("out.npy")[0], file.data.transpose([axes.index(k) for k in (3, 2, 1)]))


@pytest.mark.parametrize("name, read", [("clean70SRibosome_vol.npy", np.load), ("13pf_MT.tif", tifffile.imread),
                                        ("camera.png", Image.open)])
def test_other_samples_read_as_their_libraries_read_them(shared, name, read):
    found = imported(f"import-obs {shared}/data/{name}")
    np.testing.assert_array_equal(found.squeeze(), np.asarray(read(shared / "data" / name), np.float32).squeeze())


@pytest.mark.parametrize("machine", [0, 2, 4])
def test_em_files_of_older_machines(machine):
    pathlib.Path("a.em").write_bytes(struct.pack(">4b3i496x", machine, 0, 0, 5, 7, 6, 1) + STACK[0].astype(">f4").tobytes())
    np.testing.assert_array_equal(imported("import-obs a.em"), STACK[:1])


@pytest.mark.parametrize("dtype, name", [("f8", "double"), ("i2", "int16")])
def test_a_matlab_class_with_no_closing_zero(dtype, name):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file.create_dataset("x", data=STACK.astype(dtype)).attrs["MATLAB_class"] = np.bytes_(name)
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")
    np.testing.assert_array_equal(imported("import-obs a.mat"), STACK.transpose(0, 2, 1))


def test_a_matlab_array_must_hold_what_its_sides_call_for():
    content = saved(scipy.io.savemat, {"n": np.int8(3), "none": np.zeros((0, 0)), "text": "a", "x": STACK.T})
    pathlib.Path("good.mat").write_bytes(content)
    assert imported("import-obs good.mat").shape == (4, 7, 6)
    sides = content.index(struct.pack("<3i", 7, 6, 4))
    longer = content[:sides] + struct.pack("<3i", 7, 6, 5) + content[sides + 12:]
    without_flags = longer[:sides - 20] + bytes(4) + longer[sides - 16:]
    for damaged, cause in ((longer, "that its sides call for"), (without_flags, "damaged")):
        pathlib.Path("bad.mat").write_bytes(damaged)
        refuse("import-obs bad.mat -o out.orb", cause)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_a_long_matlab_array_among_other_classes(dtype, compress):
    stack = (np.random.default_rng(1).integers(0, 120, (30, 41, 23)) - (0 if "u" in dtype else 60)).astype(dtype)
    others = {"fields": {"a": STACK, "b": "text"}, "cells": np.array([STACK, "b"], dtype=object), "complex": STACK * 1j}
    scipy.io.savemat("a.mat", {**others, "a_long_name": stack, "last": 1.0}, do_compression=compress)
    np.testing.assert_array_equal(imported("import-obs a.mat"), stack.transpose(2, 0, 1))


def test_big_endian_matlab_doubles_stored_as_shorts():
    values = np.arange(-20, 22).reshape(6, 7)
    data = values.astype(">i2").tobytes("F")
    array = struct.pack(">8i2h4s2i", 6, 8, 6, 0, 5, 8, 6, 7, 1, 1, b"x", 3, len(data)) + data + bytes(4)
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI"
    pathlib.Path("a.mat").write_bytes(header + struct.pack(">2i", 14, len(array)) + array)
    np.testing.assert_array_equal(imported("import-obs a.mat").squeeze(), scipy.io.loadmat("a.mat")["x"])


@pytest.mark.parametrize("claims, cause", [
    ({(7, 6, 4): (7, 6, 5)}, "that its sides call for"),
    ({(7, 6, 4): (7, 6, 5), (7, 672): (7, 840), (14, 728): (14, 896)}, "damaged"),
    ({(7, 6, 4): (7, 6, 400000), (7, 672): (7, 67200000), (14, 728): (14, 67200056)}, "damaged"),
    ({(7, 672): (0, 0)}, "that its sides call for"),
    ({(5, 12): (5, 2**31 - 4)}, "damaged"),
])
def test_a_compressed_matlab_array_cannot_claim_more_than_it_holds(claims, cause):
    content = saved(scipy.io.savemat, {"x": STACK.T.astype("f4")})
    array = content[128:]
    for true, claimed in claims.items():
        before, after = (struct.pack(f"<{len(true)}i", *numbers) for numbers in (true, claimed))
        assert array.count(before) == 1
        array = array.replace(before, after)
    packed = zlib.compress(array)
    pathlib.Path("bad.mat").write_bytes(content[:128] + struct.pack("<2i", 15, len(packed)) + packed)
    refuse("import-obs bad.mat -o out.orb", cause)


def test_the_checksum_of_a_compressed_matlab_array():
    content = saved(scipy.io.savemat, {"x": STACK.T})
    packed = bytearray(zlib.compress(content[128:], level=0))
    pathlib.Path("good.mat").write_bytes(content[:128] + struct.pack("<2i", 15, len(packed)) + packed)
    assert imported("import-obs good.mat").shape == (4, 7, 6)
    packed[200] ^= 1
    pathlib.Path("bad.mat").write_bytes(content[:128] + struct.pack("<2i", 15, len(packed)) + packed)
    refuse("import-obs bad.mat -o out.orb", "damaged")


@pytest.mark.parametrize("axes, cause", [("TZYX", None), ("ZTYX", "vary faster"), ("ZCYX", "channels")])
def test_the_volumes_of_an_ome_tiff_file(axes, cause):
    volumes = np.stack([STACK, STACK + 1])
    tifffile.imwrite("v.tif", volumes, ome=True, photometric="minisblack", metadata={"axes": axes})
    if cause:
        refuse("import-obs --dim 3 v.tif -o out.orb", cause)
    else:
        np.testing.assert_array_equal(imported("import-obs v.tif"), volumes)
