/* A list of poses as one of RELION 3.1's tables. */
#pragma once
#include "common/likelihood/model/imaging.h"
#include "formats/files/output.h"
#include "formats/stream/header.h"

/* The optics come first in the file but are known last, so the rows wait in a scratch file. */
typedef struct {
    const Header *header;
    Output rows;
    Buffer groups; /* a Ctf for each */
    int group_count, side;
} PoseStar;

MUST_CHECK bool pose_star_open(PoseStar *star, const Header *header);
MUST_CHECK bool pose_star_add(PoseStar *star, const Patches *patch, const Copy *copy);
MUST_CHECK bool pose_star_finish(PoseStar *star, Output *output);
