/* Finds the copies in fields with the projections of a map.
 *
 * The halves of a field are the colours of a chessboard, and each is searched with its own half of
 * the map, so that noise which one map finds cannot agree with the other. */
#pragma once
#include "common/likelihood/picking/crowd.h"
#include "common/likelihood/picking/envelope.h"
#include "common/likelihood/picking/scan.h"

typedef struct {
    Field field;
    FieldScan scan;
    EnvelopeSums sums[2]; /* of the even and the odd picks, which threads can add at once */
    Evidence evidence;    /* that the fields hold the map */

    /* Of the last field. Its residual lacks every pick that is a copy. */
    Buffer picks;
    int pick_count;
    Rates crowd;
    double power; /* the share of the usual power that its envelope keeps */
    Pool pool;
} Picker;

/* The stage must have one map for each reference. Free it also
 * when this fails. */
MUST_CHECK bool picker_init(Picker *picker, SliceStage *stage);
void picker_free(Picker *picker);
MUST_CHECK bool picker_search(Picker *picker, const Patches *patch);
/* False if the envelope of the last field leaves it nothing to add. */
bool picker_field_is_useful(const Picker *picker);
/* A copy that the field's edge does not cut, and that no other tile answers for. */
bool picker_keeps(const Picker *picker, const Pick *pick);
/* The facts of a patch of this side about the pick. They last until the next search. */
Facts picker_facts(const Picker *picker, const Pick *pick, int side);
