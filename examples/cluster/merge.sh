#!/bin/bash
# Usage: merge.sh FOLDER N
# Merges the N parts into FOLDER/sums.orb. Naming each part makes a missing one an error.
set -euo pipefail
parts=()
for ((part = 0; part < $2; part++)); do parts+=("$1/shard-$part.orb"); done
merge-accum "${parts[@]}" -o "$1/sums.orb"
