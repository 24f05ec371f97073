# shellcheck shell=bash
# What the first file and the options say about the recipe, and about the binning of each stage.

# In pixels: the most radius that a first map needs, and that any map may have.
FIRST_MAP_RADIUS=32 MOST_RADIUS=@MAX_PROJECTED_RADIUS@
MOST_BIN=@MAX_BIN@ MOST_CLASSES_3D=@MAX_CLASSES_3D@

calculate() {
    LC_ALL=C awk "function ceil(x) { return int(x) + (x > int(x) + 1e-9) }
        function limit(x, low, high) { return x < low ? low : x > high ? high : x }
        BEGIN { printf \"%.10g\", ($1) }"
}

set_reading() {
    reading=(${radius:+--radius "$radius"} ${diameter:+--diameter "$diameter"} ${dim:+--dim "$dim"} ${model:+--model "$model"}
        ${bin:+--bin "$bin"} "${taking[@]}" "${wedge[@]}" "${storage[@]}")
}

reads_twice() { [[ -n $kept || ${#optics[@]} -gt 0 || (-n $project && ($model == mtd || -n $diameter)) ]]; }

# Sets has_ctf and pixel_size, and settles the model and the radius.
describe_input() {
    local description key value
    set_reading
    description=$(import-obs --quiet --describe "${reading[@]}" -- "${files[0]}" 2>&1) || {
        local status=$?
        echo "$description" >&2 && exit $status
    }
    while read -r key value; do
        case $key in
        model) [ "$value" != mtd ] || model=mtd ;;
        ctf) has_ctf=${value#no} ;;
        pixel_size) pixel_size=$value ;;
        radius) radius=$value diameter='' ;;
        esac
    done <<<"$description"
}

plan() {
    local may_bin=${diameter:+yes} has_ctf='' pixel_size=''
    [ -z "$bin" ] || may_bin=''
    if [[ -n $project${optics[*]} && ((-f ${files[0]} && ${files[0]} != -) || (-n $diameter && -n $project)) ]]; then
        describe_input
    fi
    if [[ ${#optics[@]} -gt 0 && -n $has_ctf ]]; then
        note "the table brings a CTF, so none is estimated"
        optics=()
    fi
    [[ ${#optics[@]} -eq 0 || $model == mtd ]] || die_of_usage "a CTF is estimated only for micrographs; add --model mtd"
    [[ ${#optics[@]} -eq 0 || $pixel_size != 0 ]] || die_of_usage "the file does not give its pixel size; add --pixel-size"
    if [ -n "$project" ]; then
        [[ $model != mtd || -n $has_ctf${optics[*]} ]] ||
            die_of_usage "a map from micrographs needs their CTF; give --voltage and --cs, or a table that has it"
        local more
        more=$(calculate "ceil($radius / $MOST_RADIUS)")
        if [ "$more" -gt 1 ]; then
            [ -n "$may_bin" ] || die_of_usage "a radius of $radius pixels is beyond the limit of $MOST_RADIUS for a map; give a larger --bin"
            bin=$more radius=$(calculate "$radius / $more")
            note "the pixels are binned by $bin, to keep the radius within $MOST_RADIUS"
        fi
    fi
    set_reading
}

# binned ARRAY BIN: sets the array to the options that read images at that binning.
binned() {
    local -n options=$1
    options=(--radius "$(calculate "$radius * ${bin:-1} / $2")" --bin "$2" --dim 2 "${taking[@]}" "${storage[@]}")
}
# A user's reference has the pixels of the result.
first_map_bin() { calculate "${bin:-1} * (${#reference} || 2 * ${bin:-1} > $MOST_BIN ? 1 : ceil($radius / $FIRST_MAP_RADIUS))"; }
