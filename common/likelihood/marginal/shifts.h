/* The shifts at which all rotations are summed. */
#pragma once
#include "common/likelihood/marginal/grid_sum.h"
#include "common/likelihood/marginal/tables.h"

/* One thread's room. It starts zeroed. */
typedef struct {
    GridSum screen;
    Buffer candidates, nodes;
    double stretch; /* the variance of the last prior, over that which it has on its lattice */
} ShiftRoom;

/* The prior is laid on a lattice. Shifts that hold little of the posterior, as the screen judges
 * it, are kept only by chance, and their prior is divided by that chance. So the sum over those
 * that are kept is unbiased. The likeliest come first. Gives their number, or 0 for a failure. */
int shifts_choose(ShiftRoom *room, const Tables *tables, int half, const Cut *cut,
                  const ShiftPrior *prior, double contrast_variance, double uniform,
                  Shift shifts[MOST_SHIFTS]);
/* By how many nats a level's grid may miss this cut's best pose. */
double level_shortfall(const ByShell *per_weight, const ByShell *weights);
void shift_room_free(ShiftRoom *room);
