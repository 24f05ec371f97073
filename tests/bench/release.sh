#!/bin/bash
# Times this build beside release 1.2, which it builds from the history, on one thread, and measures
# the part of each run that threads do not share. Usage: release.sh BENCH_PROGRAMS
# DATA names the folder of public files, and PARTS the parts to run.
programs=$1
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

# with_serial_clock COMMAND: runs it on one thread, but with the loops that it would share.
with_serial_clock() {
    rm -f serial.log
    LD_PRELOAD=$programs/serial_clock.so SERIAL_LOG=$PWD/serial.log OMP_NUM_THREADS=2 OMP_THREAD_LIMIT=1 best_of 1 "$1"
}

# By Amdahl's law. Filters of one pipe overlap, which helps, and small batches leave threads idle.
report_serial_part() {
    local serial
    serial=$(awk '{ all += $2; serial += $3 } END { print serial / all }' serial.log)
    report "  serial part, %; 64 cores could gain $(calculate "int(1 / ($serial + (1 - $serial) / 64))")" \
        "$(calculate "100 * $serial")" '<' 3
}

# beside LABEL TARGET COMMAND
beside() {
    PATH=$released:$PATH OMP_NUM_THREADS=1 best_of 1 "$3"
    local before=$cpu
    with_serial_clock "$3"
    echo "$1: $cpu CPU s, and $before in 1.2"
    report "  times faster" "$(calculate "$before / $cpu")" '>=' "$2"
    report_serial_part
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

part_faint() {
    gen-obs --quiet --signal beads3d --project --radius 16 --model mtd --field 1024 --separation 2.2 --count 120 \
        --ctf 6 --colour 2 --snr 0.59 |
        PYTHONPATH=$source_tree/examples "$python" -B "$helpers/micrograph_table.py" >fields.star
    beside "120 faint micrographs" 5 "$recover --project --model mtd --radius 16 fields.star"
}

part_no_map() {
    gen-obs --quiet --signal beads3d --project --symmetry D2 --radius 64 --ctf 2.5 --colour 2 --border 8 --snr 0.3 \
        --count 2000 | export-frames -o particles.star
    beside "Data that fix no map, until the warning" 2 "$recover --project --symmetry D2 --radius 64 particles.star"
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

part_threads() {
    gen-obs --quiet --signal beads3d --project --radius 26 --ctf 4 --colour 2 --border 4 --snr 2 --count 3000 |
        export-frames -o particles.star
    compare_threads 3 "$recover --project --radius 26 particles.star"
    report "A map from 3,000 particles: two threads over one" "$(calculate "1 / $gain")" '<=' 0.55
}

run_parts betagal classes apoferritin faint no_map averages tomograms sums simulation threads
