#!/bin/bash
# Noise-free reconstructions at the paper's sizes, each beside or below the truth.
# shellcheck source=examples/figures/common.sh
. "$(dirname "$0")/common.sh"

errors() { compare-signals "$work/truth.orb" --aligned "$work/found.orb" | values error ssim; }

# judge NAME ZOOM: prints a row for the signal on stdin and draws it.
judge() {
    row "$1" errors
    export-frames "$work"/{truth,found}.orb --zoom "$2" -o "reconstruction-$1.png"
    export-frames "$work/found.orb" --zoom "$2" -o "recovered-$1.png"
}

{
    echo "# case error ssim"
    gen-obs "${image[@]}" --radius "$(pick 100 20)" --count 100 --truth "$work/truth.orb" |
        accum-autocorr --anchor pair --delta "$(pick 0.0002 0.005)" --bandlimit "$(pick 179 25)" |
        moments | bispec-invert | sync-rings >"$work/result.orb"
    judge 2d 2 <"$work/result.orb"
    gen-obs "${volume[@]}" --radius "$(pick 64 10)" --max-shift 2 --count 60 --truth "$work/truth.orb" |
        accum-autocorr --delta "$(pick 0.005 0.03)" --shells "$(pick 32 6)" --bandlimit "$(pick 12 5)" |
        moments | fm-invert --quiet >"$work/result.orb"
    judge 3d 2 <"$work/result.orb"
} | tee reconstructions.txt
