#!/bin/bash
# Usage: layers.sh [ROOT]  Fails if an include points up the list below, or from one route to the other.
set -euo pipefail
cd "${1:-$(dirname "$0")/..}"

layers=(common/core/{base,geometry,kernels,transfer,setup,batches,measure,pose,whiten} common/data
    common/moments/{harmonics,kernels,sums,anchors,accumulate,products,estimate,invert,refine,statistics}
    common/likelihood/{kernels,model,marginal,placement,optimise,optics,passes,picking}
    common/{defocus,motion,sharpen,compare,pictures,simulate,cli} formats/{files,stream,reports,page} filters/{shared,driver} filters)

grep -r --include='*.[ch]' '^#include "' common formats filters | awk -F '"' -v list="${layers[*]}" '
    function rank(path) {
        sub(/(\/variant)?\/[^\/]*$/, "", path)
        return ranks[path]
    }
    function route(path) { return match(path, /^common\/(moments|likelihood)/) ? substr(path, 1, RLENGTH) : "" }
    BEGIN { for (i = split(list, names, " "); i > 0; i--) ranks[names[i]] = i }
    {
        file = $1
        sub(/:.*/, "", file)
        fault = !rank(file) || !rank($2) ? "is in no layer" : rank($2) > rank(file) ? "points upward" : ""
        if (route(file) && route($2) && route(file) != route($2)) fault = "crosses to the other route"
        if (fault) print file ": its include of " $2 " " fault
        faults += fault != ""
    }
    END { exit faults > 0 }' >&2
