#!/bin/bash
# Times this build beside release 1.2, which it builds from the history, on one thread. It then
# measures the part of a run that a second thread does not shorten. Usage: release.sh
# DATA names the folder of public files, and PARTS the parts to run.
source_tree=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/bench/measure.sh
. "$(dirname "$0")/measure.sh"

mkdir release
git -C "$source_tree" archive 4522790 | tar -x -C release
env -u MAKEFLAGS -u MAKELEVEL make -s -C release BUILD=build
released=$scratch/release/build/bin
recover="recover-signal --quiet -o result.orb"
flat=(--quiet --signal beads2d --radius 16 --snr 0.1)
solid=(--quiet --signal beads3d --radius 16 --max-shift 2 --snr 0.1)

# beside LABEL TARGET COMMAND
beside() {
    PATH=$released:$PATH OMP_NUM_THREADS=1 best_of 1 "$3"
    local before=$cpu
    OMP_NUM_THREADS=1 best_of 1 "$3"
    echo "$1: $cpu CPU s, and $before in 1.2"
    report "  times faster" "$(calculate "$before / $cpu")" '>=' "$2"
}

part_betagal() {
    needs_data real/betagal/particles.star || return 0
    beside "Real beta-galactosidase to a map" 2 "$recover --project --symmetry D2 --radius 26 \"\$data/real/betagal/particles.star\""
}

part_classes() {
    needs_data real/betagal/particles.star || return 0
    beside "Its sixteen 2-D classes" 5 "$recover --dim 2 --classes 16 --radius 26 \"\$data/real/betagal/particles.star\""
}

part_apoferritin() {
    needs_data real/apoferritin || return 0
    beside "Twenty micrographs of apoferritin" 2 "$recover --project --model mtd --invert --symmetry O --radius 45 \
        --pixel-size 1.5 --voltage 300 --cs 0.001 --amplitude-contrast 0.07 \"\$data\"/real/apoferritin/*.png"
}

part_averages() {
    gen-obs "${flat[@]}" --count 2000 | export-frames -o copies.npy
    beside "2,000 images" 2 "$recover --radius 16 copies.npy"
    gen-obs "${solid[@]}" --count 1000 | export-frames -o copies.npy
    beside "1,000 volumes" 1.7 "$recover --radius 16 copies.npy"
}

part_tomograms() {
    gen-obs --quiet --signal beads3d --radius 16 --snr 0.1 --model mtd --field 160 --tile 160 --separation 2 --count 16 --wedge 60 |
        export-frames -o copies.npy
    beside "Sixteen tomograms" 1.7 "$recover --model mtd --wedge 60 --radius 16 copies.npy"
}

part_sums() {
    local source=(gen-obs --quiet --snr 1 --model mtd --count 1 -o field.orb) sum="accum-autocorr --quiet field.orb -o sums.orb"
    "${source[@]}" --signal phantom2d --radius 30 --field 1024
    beside "The paper's sums, R 30" 1.6 "$sum --rings 30 --bandlimit 30"
    "${source[@]}" --signal phantom2d --radius 100 --field 420
    beside "The paper's sums, R 100" 1.2 "$sum --rings 100 --bandlimit 179"
    "${source[@]}" --signal phantom3d --radius 16 --field 78
    beside "The paper's sums in 3-D, R 16" 1.6 "$sum --shells 10 --bandlimit 8"
}

part_simulation() {
    beside "gen-obs, ${PROJECTIONS:=1000} projections at R 128" 5 \
        "gen-obs --quiet --signal beads3d --project --radius 128 --count $PROJECTIONS --sigma 1 >/dev/null"
}

# By Amdahl's law, two threads take the share (1 + s) / 2 of the time if s is serial. Cores that
# share a cache count towards s too, so it is an upper bound.
part_threads() {
    gen-obs --quiet --signal beads3d --project --radius 26 --ctf 4 --colour 2 --border 4 --snr 2 --count 3000 |
        export-frames -o particles.star
    compare_threads 3 "$recover --project --radius 26 particles.star"
    local serial
    serial=$(calculate "2 / $gain - 1")
    echo "A map from 3,000 particles: 64 cores would gain about $(calculate "1 / ($serial + (1 - $serial) / 64)")"
    report "  time on two threads over one, median of three" "$(calculate "1 / $gain")" '<=' 0.55
    report "  serial part, %" "$(calculate "100 * $serial")" '<' 3
}

run_parts betagal classes apoferritin averages tomograms sums simulation threads
