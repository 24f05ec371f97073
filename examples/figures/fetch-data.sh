#!/bin/bash
# Usage: fetch-data.sh FOLDER
# Downloads the published files behind our results into FOLDER/published, but for those that are
# there already. orbitpipe-figures(7) credits them, and prepare_data.py makes our inputs of them.
set -euo pipefail
folder=${1:?give a folder}/published

# fetch NAME ADDRESS
fetch() {
    [ ! -e "$folder/$1" ] || return 0
    echo "fetching $1" >&2
    curl --fail --location --silent --show-error --create-dirs --output "$folder/$1.part" "$2"
    mv -- "$folder/$1.part" "$folder/$1"
}
# from_github FOLDER REPOSITORY COMMIT PATH...: a commit's files cannot change.
from_github() {
    local path address
    for path in "${@:4}"; do
        address=${path//%/%25}
        fetch "$1/${path##*/}" "https://raw.githubusercontent.com/$2/$3/${address// /%20}"
    done
}

from_github . scikit-image/scikit-image 8eadc24 skimage/data/camera.png
from_github . ComputationalCryoEM/ASPIRE-Python b147d7b81e2e238c823919c96f72b39066b3d43d \
    gallery/tutorials/data/clean70SRibosome_vol_65p.mrc
from_github . cistem-org/developmental-docs d04c5b8b8f507dbb0723b461adcc28419b038134 tutorial_materials/bgal_flat.pdb
fetch emd_1883.map.gz https://ftp.ebi.ac.uk/pub/databases/emdb/structures/EMD-1883/map/emd_1883.map.gz

# Apoferritin, EMPIAR-10146. The labels of 19 micrographs lie in two folders.
labelled_first=(03.05.02 03.43.44 05.31.00 05.57.01 06.30.43 07.08.55 07.10.35)
labelled_second=(03.13.02 03.15.02 04.32.27 04.33.57 04.36.57 05.24.39 05.35.20 05.53.51 05.55.31 05.59.52 07.13.35 07.30.46)
for time in "${labelled_first[@]}" "${labelled_second[@]}" 06.09.02; do
    from_github apoferritin jianlin-cheng/DeepCryoEM d1b5cb435fb49c3b5c43e5dd52517a373d5ab9a6 \
        "APFIRITIN DATASET/May08_$time.bin_avg.png"
    from_github one_frame jianlin-cheng/AutoCryoPicker 29a58dbdf7313e2d1b786688ae4b7ba201e6932b \
        "cryo-EM Dataset/Apoferritin_cryo-EM_Dataset_without_averaging/May08_$time.bin.png"
done
for time in "${labelled_first[@]}"; do
    from_github labels Joac1137/cryo-em_classification 3378bc54a7d67424b2b27053ba02d507a2d65545 \
        "data/label_anotation/May08_$time.bin_avg.png-points.csv"
done
for time in "${labelled_second[@]}"; do
    from_github labels Joac1137/cryo-em_classification 7006fa687f458e9d3f95774d1d9e68d49fa77c7e \
        "data_example/label_annotation/May08_$time.bin_avg.png-points.csv"
done

# Beta-galactosidase: RELION's tutorial data, which are part of EMPIAR-10204.
from_github betagal Conecsion/sppractice 4e782492c735bfb14a8a17c443632449efc761eb \
    Extract/job009/particles.star Extract/job009/Movies/20170629_000{21..25}_frameImage.mrcs
from_github betagal 3dem/em-testdata 2670d5bb84a8418b3105acc86bf5e3e108effac9 metadata/micrographs_ctf.star

# DNA origami.
from_github origami imphys/smlm_datafusion2d 5f5753fe206fe7f1a23bec846d4887b51ad9716f data/experiment/tud_dol50_filtered.mat
from_github origami wexw/Joint-Registration-of-Multiple-Point-Clouds-for-Fast-Particle-Fusion-in-Localization-Microscopy \
    0e27059c58e1ff07e7a94b010896ecc104dd29b7 "reconstructions_for_figures/fig2f_549_TUD_30%.mat"
