#include "common/likelihood/passes/ctf_check.h"

#include <string.h>

/* A cut has a side of so many radii, and is used up to so many cycles. */
#define CUT_RADII 3.0
enum { MOST_BAND = 36, MOST_COPIES = 600, LEAST_COPIES = 40, COPIES_PER_FIELD_USED = 60 };
/* Multiples of the defocus are tried from a tenth to ten, in steps of 5%, on one copy in three. */
enum { SCALE_STEPS = 47, SCAN_STRIDE = 3 };
#define SCALE_STEP 1.05
/* In standard errors: the lead of a better multiple over the given defocus. It must also match the
 * second times as well. A signal that fades within the first ring favours too large a multiple. */
#define CLEAR_RINGS 6.0
#define BETTER_FACTOR 2.0
/* The two kinds of copies agree by a slope of -1 if the state is right. If it is wrong that is 1,
 * or about 0 once the poses have adapted. A wrong one passes the first by the second number of
 * standard errors. */
#define WRONG_SLOPE (-0.3)
#define CLEAR_SIGNS 4.0
/* Nearer to a zero than this, a slight error of the defocus or the cut's edge can change the sign.
 */
#define SURE_SIGN 0.4F
/* A copy's power loses a polynomial of so many terms, which thick ice or a blur would change. */
enum { SMOOTH_TERMS = 3 };
enum { SHELLS = 2 * (MOST_BAND + 1) };

bool ctf_check_init(CtfCheck *check, const Setup *setup) {
    *check = (CtfCheck){.setup = setup};
    if (!setup->has_ctf)
        return true;
    int side = fast_size((int)ceil(CUT_RADII * setup->radius), false);
    Transform *transform = &check->transform;
    check->band = min_int(MOST_BAND, side / 2 - 1);
    check->cube = box_around_origin(signal_dim(setup), check->band + 1);
    size_t most = (size_t)(2 * check->band + 1) * (size_t)(check->band + 1);
    Pool *pool = &check->pool;
    check->kx = POOL_NEW(pool, float, most);
    check->ky = POOL_NEW(pool, float, most);
    check->places = POOL_NEW(pool, size_t, most);
    check->ctfs = POOL_NEW(pool, Ctf, MOST_COPIES);
    check->powers = POOL_NEW(pool, float, (most * MOST_COPIES));
    for (int lobe = 0; lobe < 4; lobe++) {
        check->lobes[lobe / 2][lobe % 2] =
            POOL_NEW(pool, float complex, volume_of(check->cube.size));
        check->weights[lobe / 2][lobe % 2] = POOL_NEW(pool, float, volume_of(check->cube.size));
    }
    if (pool->failed || !transform_make_cube(transform, 2, side))
        return false;
    FOR_EACH_POINT (index, transform->frequencies) {
        double k[3];
        transform_frequencies(transform, index, k);
        double cycles = side * hypot(k[0], k[1]);
        if (cycles < 1.5 || cycles > check->band || (k[0] == 0 && k[1] < 0))
            continue;
        check->kx[check->point_count] = (float)k[0];
        check->ky[check->point_count] = (float)k[1];
        check->places[check->point_count++] = box_index(&transform->frequencies, index);
    }
    return true;
}

bool ctf_check_wants_copies(const CtfCheck *check) {
    return check->setup->has_ctf && check->copies < MOST_COPIES;
}

/* As the microscope recorded it, whatever was done to the pixels since. */
static void oscillate(const CtfCheck *check, Ctf ctf, double scale, float *values) {
    ctf.defocus_u *= scale;
    ctf.defocus_v *= scale;
    ctf.state = CTF_AS_RECORDED;
    ctf.envelope = (Envelope){0};
    CtfPhase phase = ctf_phase(&ctf, check->setup->pixel_size);
    for (int first = 0; first < check->point_count; first += CTF_RUN) {
        CtfRun run;
        int count = min_int(CTF_RUN, check->point_count - first);
        ctf_at_run(&phase, check->kx + first, check->ky + first, count, &run);
        memcpy(values + first, run.oscillation, (size_t)count * sizeof *values);
    }
}

/* Each number goes to the nearest point of one half of the cube. */
static void insert(const CtfCheck *check, const Rotation *inverse, int point, float complex value,
                   float ctf) {
    double side = check->transform.size[0],
           k[3] = {side * check->kx[point], side * check->ky[point], 0}, turned[3];
    rotation_apply(inverse, k, turned);
    int sign = turned[0] < 0 ? -1 : 1, nearest[3];
    for (int axis = 0; axis < 3; axis++)
        nearest[axis] = (int)lround(sign * turned[axis]);
    if (!box_holds(&check->cube, nearest))
        return;
    size_t place = box_index(&check->cube, nearest);
    check->lobes[ctf < 0][check->copies % 2][place] +=
        fabsf(ctf) * (sign < 0 ? conjf(value) : value);
    check->weights[ctf < 0][check->copies % 2][place] += ctf * ctf;
}

static void add_copy(CtfCheck *check, const Patches *patch, const Copy *copy) {
    const Ctf *ctf = &patch->facts->ctf;
    double centre[2];
    transform_cut(&check->transform, patch, copy->pose.centre, centre);
    float *oscillation = check->transform.gain[0],
          *powers = check->powers + (size_t)check->copies * check->point_count;
    oscillate(check, *ctf, 1, oscillation);
    Rotation inverse = rotation_inverse(&copy->pose.rotation);
    float weight = (float)patch_weight(patch);
    for (int point = 0; point < check->point_count; point++) {
        float complex value = weight * check->transform.spectrum[0][check->places[point]];
        float turn =
            (float)(2 * M_PI * (check->kx[point] * centre[0] + check->ky[point] * centre[1]));
        powers[point] = power_of(value);
        /* The sign that is said to be undone is put back, so that all should then disagree. */
        bool is_undone = ctf->state != CTF_AS_RECORDED && oscillation[point] < 0;
        if (copy->class_index == 0 && fabsf(oscillation[point]) > SURE_SIGN)
            insert(check, &inverse, point,
                   (is_undone ? -value : value) * (cosf(turn) + I * sinf(turn)),
                   oscillation[point]);
    }
    check->ctfs[check->copies++] = *ctf;
}

void ctf_check_add(CtfCheck *check, const Patches *patch, const Copy *copies, int count) {
    for (int i = 0, used = 0;
         i < count && used < COPIES_PER_FIELD_USED && ctf_check_wants_copies(check); i++)
        if (copies[i].class_index != JUNK && copies[i].probability > 0.5) {
            add_copy(check, patch, &copies[i]);
            used++;
        }
}

static void remove_along(const float *unit, int count, float *values) {
    float along = (float)inner_product(unit, values, count);
    for (int i = 0; i < count; i++)
        values[i] -= along * unit[i];
}

/* Turns each power into its excess over the mean of the copies, with no smooth part. `terms` has
 * room for them. */
static void take_excess(const CtfCheck *check, float *terms) {
    int count = check->point_count;
    for (int point = 0; point < count; point++) {
        double total = 1e-30;
        for (int copy = 0; copy < check->copies; copy++)
            total += check->powers[(size_t)copy * count + point];
        for (int copy = 0; copy < check->copies; copy++) {
            float *power = &check->powers[(size_t)copy * count + point];
            *power = (float)((double)*power * check->copies / total - 1);
        }
    }
    for (int order = 0; order < SMOOTH_TERMS; order++) {
        float *term = terms + (size_t)order * count;
        for (int point = 0; point < count; point++)
            term[point] = powf(hypotf(check->kx[point], check->ky[point]), (float)order);
        for (int lower = 0; lower < order; lower++)
            remove_along(terms + (size_t)lower * count, count, term);
        float scale = (float)(1 / sqrt(inner_product(term, term, count) + 1e-30));
        for (int point = 0; point < count; point++)
            term[point] *= scale;
        for (int copy = 0; copy < check->copies; copy++)
            remove_along(term, count, check->powers + (size_t)copy * count);
    }
}

/* The covariance of the excess with the rings, over the rings' own norm; and in standard errors. */
typedef struct {
    double match, significance;
} RingFit;

/* For one copy in `stride`. `room` holds a float for each of their points, and
 * one more row. */
static RingFit fit_rings(const CtfCheck *check, double scale, int stride, float *room) {
    int count = check->point_count, used = (check->copies + stride - 1) / stride;
    float *mean = memset(room + (size_t)used * count, 0, (size_t)count * sizeof *room);
    for (int i = 0; i < used; i++) {
        float *own = room + (size_t)i * count;
        oscillate(check, check->ctfs[(size_t)i * stride], scale, own);
        for (int point = 0; point < count; point++) {
            own[point] *= own[point];
            mean[point] += own[point] / (float)used;
        }
    }
    double total = 0, squares = 0, norm = -used * inner_product(mean, mean, count);
    for (int i = 0; i < used; i++) {
        const float *excess = check->powers + (size_t)i * stride * count;
        double own = inner_product(excess, room + (size_t)i * count, count) -
                     inner_product(excess, mean, count);
        norm += inner_product(room + (size_t)i * count, room + (size_t)i * count, count);
        total += own;
        squares += own * own;
    }
    /* Copies that share one CTF leave only rounding. */
    return (RingFit){total / sqrt(fmax(norm, used)),
                     total / sqrt(squares - total * total / used + 1e-3 * used)};
}

static double real_product(float complex first, float complex second) {
    return crealf(first) * crealf(second) + cimagf(first) * cimagf(second);
}

/* On each shell: the signal's power, and that of a sum of unit weight. */
static void measure_signal(const CtfCheck *check, double *signal, double *noise) {
    double products[SHELLS] = {0}, weights[SHELLS] = {0}, powers[SHELLS] = {0},
           counts[SHELLS] = {0};
    FOR_EACH_POINT (point, check->cube) {
        size_t i = box_index(&check->cube, point);
        int shell = (int)lround(point_norm(point));
        for (int lobe = 0; lobe < 2; lobe++) {
            float complex *const *sums = check->lobes[lobe];
            float *const *own = check->weights[lobe];
            products[shell] += real_product(sums[0][i], sums[1][i]);
            weights[shell] += own[0][i] * own[1][i];
            powers[shell] += power_of(sums[0][i]) + power_of(sums[1][i]);
            counts[shell] += own[0][i] + own[1][i];
        }
    }
    for (int shell = 0; shell < SHELLS; shell++) {
        signal[shell] = fmax(0, products[shell] / (weights[shell] + 1e-30));
        noise[shell] = powers[shell] / (counts[shell] + 1e-30) + 1e-30;
    }
}

static bool has_wrong_signs(const CtfCheck *check) {
    double signal[SHELLS], noise[SHELLS], seen = 0, expected = 0, squares = 0;
    measure_signal(check, signal, noise);
    FOR_EACH_POINT (point, check->cube) {
        size_t i = box_index(&check->cube, point);
        int shell = (int)lround(point_norm(point));
        double weight = signal[shell] / square(noise[shell]),
               product = weight * real_product(check->lobes[0][0][i] + check->lobes[0][1][i],
                                               check->lobes[1][0][i] + check->lobes[1][1][i]),
               own = weight * signal[shell] * (check->weights[0][0][i] + check->weights[0][1][i]) *
                     (check->weights[1][0][i] + check->weights[1][1][i]);
        seen += product;
        expected += own;
        squares += square(product - WRONG_SLOPE * own);
    }
    return seen - WRONG_SLOPE * expected > CLEAR_SIGNS * sqrt(squares);
}

bool ctf_check_conclude(CtfCheck *check, CtfVerdict *verdict) {
    *verdict = (CtfVerdict){0};
    if (check->copies < LEAST_COPIES)
        return true;
    float *room = POOL_NEW(&check->pool, float, ((size_t)(check->copies + 1) * check->point_count));
    if (!room)
        return false;
    take_excess(check, room);
    double best = -INFINITY, best_scale = 1;
    for (int step = -SCALE_STEPS; step <= SCALE_STEPS; step++) {
        double scale = pow(SCALE_STEP, step),
               match = fit_rings(check, scale, SCAN_STRIDE, room).match;
        best_scale = match > best ? scale : best_scale;
        best = fmax(best, match);
    }
    RingFit own = fit_rings(check, 1, 1, room), other = fit_rings(check, best_scale, 1, room);
    if (other.significance - fmax(0, own.significance) > CLEAR_RINGS &&
        other.match > BETTER_FACTOR * own.match)
        verdict->better_scale = best_scale;
    else
        verdict->has_wrong_state = has_wrong_signs(check);
    return true;
}

void ctf_check_free(CtfCheck *check) {
    transform_free(&check->transform);
    pool_free(&check->pool);
}
