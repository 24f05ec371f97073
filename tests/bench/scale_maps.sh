# shellcheck shell=bash disable=SC2154 # measure.sh sets the variables
# The parts of scale.sh for maps from projections. Each times the whole command, on two threads.

recover_map="recover-signal --quiet --project --threads 2"

# compare_maps LABEL SMALL_INPUT LARGE_INPUT OPTIONS: the large input is ten times the small.
compare_maps() {
    local input times=() peaks=()
    for input in "$2" "$3"; do
        best_of 1 "$recover_map $4 $input -o found.orb"
        times+=("$cpu") peaks+=("$peak")
        echo "$1: $(inspect-frames found.orb | value_of copies) copies, $cpu CPU s, $peak MiB;" \
            "states $(stated_resolution found.orb) pixels, truly $(true_resolution truth.orb found.orb)"
    done
    report "  memory over that for a tenth of the data" "$(calculate "${peaks[1]} / ${peaks[0]}")" '<' 1.2
    report "  CPU time for each, over that for a tenth" "$(calculate "${times[1]} / ${times[0]} / 10")" '<' 1
}

part_particles() {
    local source=(gen-obs --quiet --signal beads3d --project --radius 20 --ctf 4 --colour 2 --border 3 --snr 1 --truth truth.orb)
    "${source[@]}" --count 10000 | export-frames -o few.star
    "${source[@]}" --count 100000 | export-frames -o many.star
    compare_maps Particles few.star many.star "--radius 20"
}

part_box() {
    needs_data models/betagal.pdb.gz || return 0
    simulate_atoms 128 0.8 --border 27 --count 1000
    best_of 1 "$recover_map --symmetry D2 --radius 128 particles.star -o found.orb"
    echo "Beta-galactosidase at R 128, 1,000 particles in a box of 321: $cpu CPU s;" \
        "states $(calculate "$(stated_resolution found.orb) * 0.8") angstroms"
    report "  peak memory of any process, MiB" "$peak" '<=' 2048
}

part_frames() {
    gen-obs --quiet --signal beads3d --project --radius 16 --model mtd --field 1440 --tile 1440 --count 100 --separation 6 \
        --ctf 3 --ice 0.3 --snr 20 --truth truth.orb | export-frames -o fields.npy
    "$python" "$helpers/enlarge_micrographs.py" fields.npy 0.75
    rm fields.npy
    compare_maps "Micrographs of 5,760 by 4,092" "m00?.mrc" "m???.mrc" \
        "--model mtd --bin 4 --radius 16 --voltage 300 --cs 2.7 --bytes signed"
}
