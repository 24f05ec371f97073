#include "common/likelihood/placement/transfer.h"

#include "common/core/transfer/ctf.h"
#include "common/core/transfer/transform.h"

/* In radii: how far most of a copy's mass lies from its centre. */
#define COPY_EXTENT 0.8
/* A square holds about what a disc of this many half sides does. */
#define SQUARE_AS_DISC 1.12
/* The share of a frequency that an item is taken to keep, however far the CTF moves it. */
#define LEAST_KEPT 0.05F

/* Falls smoothly from 1 to 0 over `middle` - `reach` to `middle` + `reach`. The absolute values
 * limit the depth without a branch. */
static float fade(float value, float middle, float reach) {
    float depth = 0.5F + (middle - value) * (0.5F / reach);
    depth = 0.5F * (1 + fabsf(depth) - fabsf(depth - 1));
    return depth * depth * (3 - 2 * depth);
}

/* The CTF moves a frequency by the slope of its phase, so some leaves the item. The ripple of T^2
 * is an echo at twice that lag, which the lattice would wrap round once it has left the box. */
static void square_run(const Lattice *lattice, const CtfPhase *phase, int item_side, const float *x,
                       const float *y, int count, float *restrict squares) {
    CtfRun run;
    ctf_at_run(phase, x, y, count, &run);
    float xx = (float)(phase->xx / M_PI), xy = (float)(phase->xy / (2 * M_PI)),
          yy = (float)(phase->yy / M_PI), quartic = (float)(2 * phase->quartic / M_PI);
    float blur = (float)(COPY_EXTENT * lattice->setup->radius),
          edge = (float)(SQUARE_AS_DISC * item_side / 2), half_box = (float)lattice->box / 2,
          mean = phase->state == CTF_PREMULTIPLIED ? 0.375F : 0.5F;
    for (int i = 0; i < count; i++) {
        float bend = quartic * (x[i] * x[i] + y[i] * y[i]), across = (xx + bend) * x[i] + xy * y[i],
              down = (yy + bend) * y[i] + xy * x[i], lag = sqrtf(across * across + down * down);
        float kept = LEAST_KEPT + (1 - LEAST_KEPT) * fade(lag, edge, blur),
              echo = fade(2 * lag, half_box, blur / 2), value = run.oscillation[i];
        squares[i] = run.envelope[i] * run.envelope[i] *
                     (kept * mean + (echo < kept ? echo : kept) * (value * value - mean));
    }
}

void ctf_squares(const Lattice *lattice, const Ctf *ctf, int item_side, int count, float *squares) {
    CtfPhase phase = ctf_phase(ctf, lattice->setup->pixel_size);
    for (int first = 0; first < count; first += CTF_RUN)
        square_run(lattice, &phase, item_side, lattice->axis[0] + first, lattice->axis[1] + first,
                   min_int(CTF_RUN, count - first), squares + first);
}

/* They act on the item's own grid, and a cut holds their kernel as far as the box goes. */
bool kernel_squares(const Lattice *lattice, const int size[3], const float *precision,
                    Transform room[2], float *squares) {
    Transform *whole = room, *cut = room + 1;
    int side = lattice->box;
    bool ok = transform_reshape(whole, lattice->dim, size, lattice->setup->wedge) &&
              transform_make_cube(cut, lattice->dim, side);
    if (ok) {
        for (size_t i = 0; i < whole->count; i++)
            whole->spectrum[0][i] = whole->weight[i] == 0 ? 0
                                    : precision           ? precision[whole->ring[i]]
                                                          : 1;
        transform_back(whole, whole->spectrum[0], NULL, whole->values[0]);
        copy_periodic(whole->values[0], size,
                      (Box){{-side / 2, -side / 2, -cut->size[2] / 2}, {side, side, cut->size[2]}},
                      cut->values[0]);
        transform_forward(cut, cut->values[0], cut->spectrum[0]);
    }
    for (int i = 0; i < lattice->ends[MAX_BAND] && ok; i++) {
        int k[3];
        for (int axis = 0; axis < 3; axis++)
            k[axis] = wrap((int)lroundf(lattice->axis[axis][i] * (float)side), side);
        float value = crealf(cut->spectrum[0][box_index(&cut->frequencies, k)]);
        squares[i] = fmaxf(0, (k[0] + k[1] + k[2]) % 2 ? -value : value);
    }
    return ok;
}
