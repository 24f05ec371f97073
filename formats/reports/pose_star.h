/* Copies and their poses as one of RELION 3.1's tables. */
#pragma once
#include "common/data/copy.h"
#include "formats/files/star_writer.h"
#include "formats/stream/header.h"

typedef struct {
    const Header *header;
    StarWriter writer;
    bool has_warned, has_told_of_tiff;
    /* The first item settles the columns. */
    bool is_cut, has_parent, has_place, has_score, has_half, has_class, has_pose;
} PoseStar;

MUST_CHECK bool pose_star_open(PoseStar *star, const Header *header);
/* A copy that was found in the patch. The row names the user's own image or micrograph, and keeps
 * the columns that the item came with. */
MUST_CHECK bool pose_star_add(PoseStar *star, const Patches *patch, const Copy *copy);
/* A patch with its facts, as the next item of a new stack. */
MUST_CHECK bool pose_star_add_stacked(PoseStar *star, const Patches *patch, const char *stack);
/* With `numbers`, class k becomes numbers[k]. */
MUST_CHECK bool pose_star_finish(PoseStar *star, const int *numbers, Output *output);
