/* The list of the copies that were found. */
#pragma once
#include "common/data/copy.h"
#include "formats/files/output.h"
#include "formats/reports/pose_star.h"

typedef struct {
    const Setup *setup;
    Output output;
    PoseStar star;  /* if its header is set */
    Output waiting; /* the rows of a CSV list whose classes will be ranked */
} PoseList;

MUST_CHECK bool pose_list_open(PoseList *list, const char *path, const Header *header,
                               bool as_star);

MUST_CHECK bool pose_list_add(PoseList *list, const Patches *patch, const Copy *copies, int count);
/* If the setup will rank its classes, `order` lists them by falling share. */
MUST_CHECK bool pose_list_close(PoseList *list, const int *order);
