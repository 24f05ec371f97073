#!/bin/bash
# Usage: merge.sh FOLDER N [PASS]
# Merges the N parts into FOLDER/sums.orb or, after a pass of alignment, into FOLDER/signal-PASS.orb.
# Naming each part makes a missing one an error.
# shellcheck source=examples/cluster/common.sh
. "$(dirname "$(realpath -- "$0")")/common.sh"
open_folder "$1" "$2" "${3:-}"
shards=()
for ((part = 0; part < parts; part++)); do shards+=("$place/shard-$part.orb"); done
merge-accum "${shards[@]}" -o "$place/sums.orb"
[ -z "${3:-}" ] || is_done "$FOLDER/signal-$3.orb" || average-aligned "$place/sums.orb" -o "$FOLDER/signal-$3.orb"
