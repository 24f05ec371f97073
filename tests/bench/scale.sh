#!/bin/bash
# Time and peak memory for ten times the data. It needs 6 GiB in TMPDIR, and half an hour.
# shellcheck source=tests/bench/measure.sh
. "$(dirname "$0")/measure.sh"

watched="/usr/bin/time -a -o peaks -f %M"
rest="$watched debias | $watched extract-moments | $watched bispec-invert | $watched sync-rings >found.orb"

# compare_sizes LABEL SMALL_SOURCE LARGE_SOURCE
compare_sizes() {
    local source times=() peaks=()
    for source in "$2" "$3"; do
        rm -f peaks
        best_of 1 "$watched $source | $watched accum-autocorr --radius 5 | $rest"
        times+=("$cpu")
        peaks+=("$(calculate "$(sort -n peaks | tail -1) / 1024")")
    done
    echo "$1: ${times[1]} CPU seconds"
    report "  peak memory of any process, MiB" "${peaks[1]}" '<' 256
    report "  memory over that for a tenth of the data" "$(calculate "${peaks[1]} / ${peaks[0]}")" '<' 1.2
    report "  CPU time over that for a tenth of the data" "$(calculate "${times[1]} / ${times[0]}")" '<' 11
}

patches="gen-obs --signal phantom2d --radius 5 --max-shift 1 --snr 1 --count"
compare_sizes "10^7 patches" "$patches 1e6" "$patches 1e7"

gen-obs --signal phantom2d --radius 5 --model mtd --field 1024 --count 1 --sigma 1 | export-frames -o field.npy
"${PYTHON:-python3}" - <<'PYTHON'
import numpy as np
band = np.tile(np.load("field.npy")[0], 36)
for name, bands in (("small.npy", 3), ("large.npy", 30)):
    with open(name, "wb") as file:
        shape = (bands * len(band), band.shape[1])
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        for _ in range(bands):
            band.tofile(file)
PYTHON
micrograph="import-obs --model mtd --sigma 1"
compare_sizes "One micrograph of 4.2 GiB" "$micrograph small.npy" "$micrograph large.npy"

# peak_of_recovery LABEL OPTIONS: the time of recover-signal, and the memory of its largest filter.
peak_of_recovery() {
    rm -f peaks
    best_of 1 "$watched recover-signal --quiet --model mtd --radius 16 $2 large.npy -o found.orb"
    echo "$1, by recover-signal: $cpu CPU seconds"
    report "  peak memory of any process, MiB" "$(calculate "$(cat peaks) / 1024")" '<' 512
}

# Copies of one field side by side, each with noise of its own.
enlarge() {
    "${PYTHON:-python3}" - "$@" <<'PYTHON'
import sys
import numpy as np
field, times, rng = np.load("field.npy")[0], int(sys.argv[1]), np.random.default_rng(0)
with open("large.npy", "wb") as file:
    shape = tuple(times * side for side in field.shape)
    np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
    for index in range(shape[0]):
        section = np.tile(field[index % len(field)], (times,) * (field.ndim - 1))
        (section + 2 * rng.standard_normal(section.shape, np.float32)).tofile(file)
PYTHON
}

crowded="--radius 16 --model mtd --separation 2.5 --count 1"
bash -c "gen-obs --signal beads2d $crowded --field 1024 | export-frames -o field.npy" && enlarge 32
peak_of_recovery "One micrograph of 4 GiB" "--dim 2"
bash -c "gen-obs --signal beads3d $crowded --field 128 | export-frames -o field.npy" && enlarge 8
peak_of_recovery "One tomogram of 4 GiB" "--dim 3"
