"""Usage: micrograph_table.py <FIELDS.orb >TABLE.star

Writes each simulated field as m000.mrc and so on, and lists them with their CTF.
"""
import sys

import mrcfile

from read_orb import read_streams

COLUMNS = {"DefocusU": "defocus_u", "DefocusV": "defocus_v", "DefocusAngle": "angle", "Voltage": "kilovolts",
           "SphericalAberration": "aberration", "AmplitudeContrast": "amplitude_contrast"}


def main() -> None:
    frames = read_streams(sys.stdin.buffer)
    pixel_size = next(frames).description["pixel_size"]
    print("data_\nloop_", *(f"_rln{label}" for label in ["MicrographName", *COLUMNS]), sep="\n")
    fields = (pair for frame in frames if frame.type == "OBSV" for pair in zip(frame.array, frame.description["facts"]))
    for number, (field, facts) in enumerate(fields):
        name = f"m{number:03}.mrc"
        mrcfile.write(name, field, voxel_size=pixel_size)
        print(name, *(facts[key] for key in COLUMNS.values()))


if __name__ == "__main__":
    main()
