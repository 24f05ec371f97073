/* The slices of one half's maps from an even set of directions, in a basis; and the way back, from
 * what copies have added to those views to the sums of the maps. */
#pragma once
#include "common/likelihood/marginal/basis.h"
#include "common/likelihood/marginal/runs.h"
#include "common/likelihood/model/insertions.h"

/* Each class that is not vacant has a lane for every view. An image has one view. Lanes come in
 * panels of RUN. It starts zeroed. */
typedef struct {
    const DiscBasis *basis;
    const Model *model;
    const float *typical_weight; /* W at each frequency with no CTF or wedge */
    int view_count, lane_count, panels;
    int classes[MAX_CLASSES]; /* in the order of their lanes */
    Rotation *frames;
    Run *log_priors; /* of one pose of each lane */
    Run *terms;      /* [panel][coefficient] */
    Run *powers;     /* [panel][node] */
    Buffer frame_room;
    Runs room;
} Views;

/* `turn` turns the whole grid of directions, so that no error of one grid builds up. `rooms` has
 * one for each thread. */
MUST_CHECK bool views_prepare(Views *views, const DiscBasis *basis, const Model *model, int half,
                              const Rotation *turn, const float *typical_weight, Runs *rooms,
                              int threads);
void views_release(Views *views);

static inline int lanes_in_panel(const Views *views, int panel) {
    return min_int(RUN, views->lane_count - panel * RUN);
}

static inline int lane_class(const Views *views, int lane) {
    return views->classes[lane / views->view_count];
}

static inline const Rotation *lane_frame(const Views *views, int lane) {
    return &views->frames[lane % views->view_count];
}

/* What the copies of one half add to the views. It starts zeroed. */
typedef struct {
    Run *terms;   /* [panel][coefficient]: the sum of p a z */
    Run *weights; /* [panel][node]: that of p (a^2 + v) W */
    Run *copies;  /* [panel]: that of p */
    size_t count; /* of all those runs, or 0 while nothing has been added */
    Runs room;
} ViewSums;

/* Makes sums that hold nothing ready to be added to. */
MUST_CHECK bool view_sums_open(ViewSums *sums, const Views *views);
/* Empties `more`. */
MUST_CHECK bool view_sums_take(ViewSums *total, ViewSums *more, const Views *views);
/* Lists the residual of each view of one panel, within the basis's band. */
MUST_CHECK bool view_sums_list(const ViewSums *sums, const Views *views, int half, int panel,
                               Runs *room, Insertions *list);
/* Adds the copies of each view to its reference's tally. */
void view_sums_tally(const ViewSums *sums, const Views *views, int half, AlignedSums *tallies);
