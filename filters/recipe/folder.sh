# shellcheck shell=bash
# The folder that holds the results of the stages: a temporary one, or that of --work.
#
# A stage's key is a checksum of the inputs and of every command up to its own. A stamp beside its
# result holds that key and the result's size, and is written only once the stage has succeeded.

MARK=.recover-signal
folder='' key='' has_run=''

enter_folder() {
    if [ -z "$kept" ]; then
        folder=$(mktemp -d 2>&1) || die "cannot make a temporary folder (${folder##*: }); set TMPDIR, or give --work"
    else
        { mkdir -p -- "$kept" 2>/dev/null && [ -w "$kept" ]; } || die "cannot write to the folder$(words "$kept")"
        folder=$(realpath -- "$kept")
        [[ -e $folder/$MARK || -z $(ls -A "$folder") ]] || die_of_usage "the folder$(words "$kept") holds other files; give --work a new one"
        exec 9>>"$folder/$MARK"
        flock -n 9 || { note "waiting for another run to leave$(words "$kept")" && flock 9; }
    fi
    trap leave_folder EXIT
    export TMPDIR=$folder
    : >"$folder/messages"
}
leave_folder() {
    rm -f -- "${drafts[@]}"
    [ -n "$kept" ] || rm -rf "$folder"
}

# A pipe can be read only once, so it is copied.
keep_pipes() {
    local index name
    for index in "${!files[@]}"; do
        [[ ${files[index]} == - || -p ${files[index]} ]] || continue
        [ "${files[index]}" != - ] || files[index]=/dev/stdin
        local copy=(cp -f -- "${files[index]}" "$2/input$index")
        $1 copy
        files[index]=$2/input$index
        for name in "${!ORBITPIPE_OUTPUT@}"; do
            ! cmp -s -- "${!name}" "${files[index]}" ||
                die_of_usage "the output$(words "${!name}") would overwrite the input, which comes from it by a pipe"
        done
    done
}

# The pixels themselves are summed, so that a change also shows in a file that a table names.
start_key() {
    local source=("${reading[@]}")
    [ "$model" != mtd ] || source=(--model mtd ${dim:+--dim "$dim"} "${storage[@]}")
    key=$({ import-obs --quiet "${source[@]}" -- "${files[@]}" 2>"$folder/messages" || exit; echo @VERSION@; } | cksum) || {
        local status=$?
        cat "$folder/messages" >&2 && exit $status
    }
    : >"$folder/messages"
}

stamp_of() { echo "$key $(wc -c <"$1")"; }

# is_kept RESULT ARRAY...
is_kept() {
    [ -n "$kept" ] || return 1
    local commands
    commands=$(print_pipeline "${@:2}")
    [[ $commands != *" --reference "* && $commands != *" --candidate "* || -z $reference ]] || commands+=$(cksum <"$reference")
    key=$(sed -E 's/ --quiet| --threads [^ ]+//g' <<<"$key ${commands//"$folder"/}" | cksum)
    if [[ -z $has_run && -f $1 && -f $1.log && -f $1.stamp ]]; then
        [ "$(<"$1.stamp")" != "$(stamp_of "$1")" ] || return 0
        note "the inputs or the options have changed since the earlier run, so it is redone from here"
    fi
    has_run=yes
    rm -f "$1.stamp"
    return 1
}
keep() { [ -z "$kept" ] || stamp_of "$1" >"$1.stamp"; }
