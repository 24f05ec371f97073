/* One thread's room for the expectation step, and what it is asked about an item. */
#pragma once
#include "common/core/measure/maxima.h"
#include "common/data/copy.h"
#include "common/likelihood/marginal/posterior.h"
#include "common/likelihood/placement/gas.h"
#include "common/likelihood/placement/matcher.h"

/* What becomes of the pose that a patch brings. Where it is kept, a patch that has none is junk. */
typedef enum { POSES_IGNORED, POSES_IMPROVED, POSES_KEPT } PoseUse;

/* With none of its flags, only the power of the data is measured. */
typedef struct {
    bool judges;         /* the item meets the references of the other half */
    bool seeks_evidence; /* so does its negative */
    bool assigns;        /* it meets those of its own half, and its copies are tallied */
    bool adds;           /* their gradient is added too */
    bool keeps_weights;  /* as the stored sums need them */
    bool lists;
    double least_probability; /* of a listed copy in a field; 0 lists the likely ones */
    bool doubts_gain;         /* a field may be much fainter or brighter than the model */
    PoseUse poses;
    bool judges_near_pose; /* it is judged near the pose that it brings, too */
    int band;              /* of the gradient and the noise; at least the model's */
    uint64_t seed, round;  /* a fresh round gives fresh random numbers */
} Query;

/* What an item gave. It starts zeroed. */
typedef struct {
    double log_ratio; /* against noise alone; under the other half's references if it was judged */
    int class_index;  /* of a patch that was assigned: the likeliest, or JUNK */
    Copies copies;    /* if they were listed */
} Outcome;

/* What one thread needs to weigh the places of a field. It starts zeroed. */
typedef struct {
    CutRoom cut;
    GridSum sums[HALVES];
} WeighingRoom;

/* A log of odds at places a step apart. They are fixed in the field, so that its tiles agree. */
typedef struct {
    Grid odds;
    int first[3]; /* the number of the first place along each axis, from the field's corner */
    double step;
    Buffer values;
    Matcher matcher;
    WeighingRoom room, *spare_rooms; /* the second for idle threads, once there have been any */
    int spare_count;
    Maxima maxima;
    Pool pool;
} Scan;

typedef struct {
    const Tables *tables;
    Item item;
    Matcher matcher;
    CutRoom room;
    Scan scan;
    Posterior posterior;
    Gradient gradient;
    Gas gas;
    Buffer sites, samples, cells;
    int site_count;
    size_t sample_count;
} ItemWorker;

/* The worker starts zeroed, and the pool owns part of it. */
MUST_CHECK bool worker_init(ItemWorker *worker, Pool *pool, const Lattice *lattice,
                            const Tables *tables, int classes);
void worker_free(ItemWorker *worker);
/* The band that its matcher needs for a query. */
int band_for_query(const Tables *tables, Query query);
