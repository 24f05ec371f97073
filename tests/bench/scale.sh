#!/bin/bash
# Time and peak memory for ten times the data. It needs 5 GiB in TMPDIR.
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
