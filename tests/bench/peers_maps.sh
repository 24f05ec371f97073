# shellcheck shell=bash disable=SC2154 # measure.sh sets the variables
# The parts of peers.sh for maps from projections. Each times the whole command, from no start.

recover_map="recover-signal --quiet --project"
report_stated() { report "  stated resolution, angstroms" "$(calculate "$(stated_resolution ours.orb) * $1")" '<=' "$2"; }

part_betagal() {
    needs_data real/betagal/particles.star || return 0
    best_of 3 "$recover_map --threads 1 --symmetry D2 --radius 26 \"\$data/real/betagal/particles.star\" -o ours.orb"
    local ours=$cpu
    echo "Real beta-galactosidase, D2: $cpu CPU s, $peak MiB"
    report_stated 3.54 9.2
    export-frames ours.orb -o ours.npy
    "$python" "$helpers/relion_particles.py" "$data/real/betagal" ours.npy
    best_of 1 "\"\$relion_refine\" \$RELION_OPTIONS \
        --i particles.star --ref start.mrc --o ./run --firstiter_cc --ini_high 30 --ctf --ctf_corrected_ref \
        --iter 10 --tau2_fudge 4 --K 1 --sym D2 --flatten_solvent --zero_mask --preread_images --pad 2 --particle_diameter 200 \
        --oversampling 1 --healpix_order 2 --offset_range 5 --offset_step 2 --norm --scale --j 1 >relion.log 2>&1"
    echo "RELION took $cpu CPU s on all the particles, for ten iterations from our map"
    report "  times RELION" "$(calculate "$cpu / $ours")" '>=' 40
}

part_atoms() {
    needs_data models/betagal.pdb.gz || return 0
    simulate_atoms 66 1.5 --border 10 --count 2000
    best_of 1 "$recover_map --threads 1 --symmetry D2 --radius 66 particles.star -o ours.orb"
    echo "Simulated beta-galactosidase, R 66, 2,000 copies: $cpu CPU s, $peak MiB"
    report_tflop 6
    report "  true resolution, angstroms" "$(calculate "$(true_resolution truth.orb ours.orb) * 1.5")" '<=' 4.1
}

part_apoferritin() {
    needs_data real/apoferritin || return 0
    best_of 1 "$recover_map --threads 1 --model mtd --invert --symmetry O --radius 45 --pixel-size 1.5 --voltage 300 --cs 0.001 \
        --amplitude-contrast 0.07 \"\$data\"/real/apoferritin/*.png -o ours.orb"
    echo "Twenty micrographs of apoferritin: $cpu CPU s, $peak MiB"
    report_tflop 15
    report_stated 1.5 6
}

part_ctf() {
    gen-obs --quiet --signal beads2d --radius 40 --model mtd --field 4096 --tile 4096 --count 1 --ctf 1.1 --ice 1 --snr 0.5 --colour 2 |
        export-frames -o micrograph.mrc
    best_of 3 "estimate-ctf --quiet --voltage 300 --cs 2.7 micrograph.mrc -o ctf.csv"
    echo "estimate-ctf, 4,096 pixels square: $cpu CPU s"
    report_tflop 0.1
}

part_threads() {
    gen-obs --quiet --signal beads3d --project --radius 26 --ctf 4 --colour 2 --border 4 --snr 2 --count 3000 |
        export-frames -o particles.star
    compare_threads 3 "$recover_map --radius 26 particles.star -o ours.orb"
    echo "A map from 3,000 particles, R 26: $cpu CPU s on one thread"
    report "  two threads over one, median of three" "$gain" '>=' 1.8
    # Cores that share a cache or a physical core slow each other, whatever the program does.
    local alone=$wall one="$recover_map --threads 1 --radius 26 particles.star"
    best_of 1 "$one -o first.orb & $one -o second.orb; wait \$!"
    echo "  two separate runs at once gain $(calculate "2 * $alone / $wall") here"
}
