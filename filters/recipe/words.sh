# shellcheck shell=bash
# What recover-signal says.

# Commands are printed with this for their folder, where no file of a user's can be.
PRINTED_WORK=/dev/null/work

# %q keeps what a user typed as text, on a terminal as in a command.
words() {
    local word
    for word; do
        if [[ $word == "$PRINTED_WORK"/* ]]; then printf ' "%s/%s"' \$work "${word##*/}"; else printf ' %q' "$word"; fi
    done
}
note() { [ ${#quiet[@]} -gt 0 ] || echo "recover-signal: $1" >&2; }
die() { echo "recover-signal: $1" >&2 && exit 1; }
die_of_usage() { echo "recover-signal: $1" >&2 && exit 2; }
say() {
    local fault
    { fault=$(cat <<<"$1" 2>&1 >&3); } 3>&1 && exit
    die "cannot write to standard output: ${fault##*: }"
}
