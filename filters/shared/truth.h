/* What gen-obs tells of the truth. These routines end the filter when something is wrong. */
#pragma once
#include "common/simulate/scene.h"
#include "formats/reports/poses.h"

/* A stream of one signal for each class, with its share of all items. */
void write_true_signals(const char *path, const Scene *scene, const Setup *observed,
                        const Grid *signals, const char *command);

typedef struct {
    Header header;
    PoseList list;
} TruePoses;

void true_poses_open(TruePoses *poses, const char *path, const Scene *scene, const Setup *observed);
/* Those whose centres lie in the cores of these patches. An empty place of a field is left out. */
void true_poses_add(TruePoses *poses, const Scene *scene, const Patches *patches);
