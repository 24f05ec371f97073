# shellcheck shell=bash
# A job that takes micrographs to a 3-D map: copy this file and edit it. `start` makes a first map
# from the first micrographs. Each part then fits the CTFs of its own micrographs and picks them,
# once; or keeps them whole, if their copies are too faint to pick. Each pass refines the map against
# all the parts, and leaves FOLDER/signal-PASS.orb. Give every part several micrographs.

# shellcheck disable=SC2034 # the recipes read it
PASSES=4

micrographs=("${MICROGRAPHS:-micrographs}"/*.mrc)
first_micrographs=("${micrographs[@]:0:20}")
optics=(--voltage 300 --cs 2.7)
reading=(--model mtd --radius "${RADIUS:-45}") # and --bin 2 --invert, say
symmetry=C1
threads=(--threads "${SLURM_CPUS_PER_TASK:-1}")

start() {
    recover-signal --project --symmetry "$symmetry" "${optics[@]}" "${reading[@]}" "${threads[@]}" \
        --work "$FOLDER/start" "$@" -- "${first_micrographs[@]}"
}
pick() {
    estimate-ctf "${optics[@]}" --tolerance 2.5 "$@" -- "${micrographs[@]}" | import-obs "${reading[@]}" |
        whiten-obs --like "$FOLDER/start/copies.orb" |
        find-copies "${threads[@]}" --unless-faint --reference "$FOLDER/signal-0.orb"
}
accumulate() { accum-slices "${threads[@]}" "$@"; }
