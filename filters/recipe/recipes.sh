# shellcheck shell=bash
# The filters that take users' files to a signal. Each command is an array, which is either run or
# printed, so that what --explain prints is what runs.

# A first map only has to pick well.
FIRST_MAP_PASSES=3
# In per cent. Where few rings leave a defocus this unsure, its error moves them little.
CTF_TOLERANCE=2.5

# recipe run_stage|print_stage|count_stage FOLDER
recipe() {
    local stage=$1 work=$2 inputs=("${files[@]}")
    local common=("${quiet[@]}" "${threads[@]}" "${seed[@]}")
    local sample=(${report:+--sample "$work/sample.orb"})
    local listing=(${poses:+--poses "$(listed_poses "$work")"} ${report:+--csv "$work/marks.csv"})
    local average=(average-aligned "${quiet[@]}" ${halves:+--halves "$work/half"} -o "$work/signal.orb")
    if [ ${#optics[@]} -gt 0 ]; then
        local estimate=(estimate-ctf "${quiet[@]}" "${optics[@]}" --tolerance "$CTF_TOLERANCE" "${storage[@]}"
            -o "$work/ctf.star" -- "${files[@]}")
        $stage "the CTF of each micrograph" "$work/ctf.star" estimate
        inputs=("$work/ctf.star")
    fi
    local import=(import-obs "${quiet[@]}" "${reading[@]}" -- "${inputs[@]}")
    if [ -z "$project" ]; then
        recipe_for_copies
    elif [ "$model" != mtd ]; then
        recipe_for_particles
    else
        recipe_for_micrographs
    fi
    local sharpen=(sharpen-map "${quiet[@]}" "$work/signal.orb" -o "$work/sharpened.orb")
    [ -z "$sharpened" ] || $stage "the sharpened result" "$work/sharpened.orb" sharpen
}

recipe_for_copies() {
    local whiten=(whiten-obs "${quiet[@]}" "${cleaning[@]}" "${sample[@]}")
    local align=(accum-aligned "${common[@]}" "${passes[@]}" ${classes:+--classes "$classes"}
        ${reference:+--candidate "$reference"} "${listing[@]}")
    $stage "the average" "$work/signal.orb" import whiten align average
}

# start_from OBSERVATIONS START
start_from() {
    local start=(find-start "${common[@]}" "${symmetry[@]}" ${classes:+--classes "$classes"}
        ${reference:+--reference "$reference"} "$1" -o "$2")
    $stage "a start" "$2" start
}

# refine_from REFERENCE
refine_from() {
    local refine=(accum-slices "${common[@]}" "${passes[@]}" --reference "$1" "${listing[@]}" "$work/copies.orb")
    $stage "the map" "$work/signal.orb" refine average
}

recipe_for_particles() {
    local whiten=(whiten-obs "${quiet[@]}" "${cleaning[@]}" "${sample[@]}" -o "$work/copies.orb")
    $stage "the particles" "$work/copies.orb" import whiten
    start_from "$work/copies.orb" "$work/start.orb"
    refine_from "$work/start.orb"
}

# The first map rests on no picks. Copies that it places surely are then cut out, and others stay in their micrographs.
recipe_for_micrographs() {
    local coarse=()
    binned coarse "$(first_map_bin)"
    local import_coarse=(import-obs --quiet --model mtd "${coarse[@]}" -- "${inputs[@]}")
    local whiten=(whiten-obs --quiet --equalise --mask-dirt "${cleaning[@]}" -o "$work/micrographs.orb")
    $stage "the micrographs" "$work/micrographs.orb" import_coarse whiten
    start_from "$work/micrographs.orb" "$work/start.orb"

    local refine=(accum-slices "${common[@]}" --passes "$FIRST_MAP_PASSES" --reference "$work/start.orb"
        "$work/micrographs.orb")
    local solve=(average-aligned --quiet --provisional -o "$work/first.orb")
    $stage "a first map" "$work/first.orb" refine solve
    [[ $stage != run_stage || -n $kept ]] || rm "$work/micrographs.orb"

    whiten=(whiten-obs "${quiet[@]}" --equalise --mask-dirt "${cleaning[@]}" "${sample[@]}")
    local pick=(find-copies "${common[@]}" --unless-faint --reference "$work/first.orb" -o "$work/copies.orb")
    $stage "the copies" "$work/copies.orb" import whiten pick
    refine_from "$work/first.orb"
}

listed_poses() { if [[ ${poses,,} == *.star ]]; then echo "$1/poses.star"; else echo "$1/poses.csv"; fi; }
