/* The sum over all turns of many views, and its gradient. Vector lanes are views.
 *
 * With (a, b) a term of the data and (c, d) the view's, the score at the angle p is the sum of
 * (a c + b d) cos m p + (b c - a d) sin m p. The mirror image has -d, so four products serve both.
 */
#include "common/likelihood/kernels/variant/lanes.h"

#include <string.h>
#if LANES > 4
#include <immintrin.h>
#endif

typedef uint32_t Unsigned __attribute__((vector_size(4 * LANES)));

/* Cells go in pairs, so that each load of a view's term serves eight products. */
enum { PAIR = 2 };

/* For one order: the factors of its cosine and sine, for the view and then for its mirror image. */
typedef Vector Order[4];

/* The compiler makes three instructions of the portable form. */
INLINE Vector greater(Vector a, Vector b) {
#if LANES == 16
    return _mm512_max_ps(a, b);
#elif LANES == 8
    return _mm256_max_ps(a, b);
#else
    return choose_lanes(a > b, a, b);
#endif
}

INLINE Vector every(float value) {
    return (Vector){0} + value;
}

/* exp(x) to 4 parts in a million, for x up to 80. It stops at 2^-60, clear of slow subnormal
 * products. Adding the rounder leaves the nearest whole power of 2 in the low bits. */
INLINE Vector quick_exp(Vector x) {
    const float rounder = 0x1.8p23F;
    x = greater(x * (float)M_LOG2E, every(-60));
    Vector whole = x + rounder, f = x - (whole - rounder);
    Vector series = 1 + f * (0.69312420F + f * (0.24022350F + f * (0.05590643F + f * 0.00967101F)));
    return (Vector)((Integers)series + ((Integers)((Unsigned)whole << 23)));
}

/* By the series of artanh, for x from 1 on. */
INLINE Vector logarithm(Vector x) {
    Integers exponent = ((Integers)x >> 23) - 127;
    Vector rest = (Vector)((Integers)x - (exponent << 23)), u = (rest - 1) / (rest + 1), s = u * u;
    return (float)M_LN2 * __builtin_convertvector(exponent, Vector) +
           2 * u * (1 + s * (1.F / 3 + s * (1.F / 5 + s * (1.F / 7 + s * (1.F / 9)))));
}

void VARIANT(set_likelihood)(const Run *energy, const Run *log_prior, float variance,
                             RunLikelihood *likelihood) {
    for (int v = 0; v < RUN_VECTORS; v++) {
        Vector widening = 1 + variance * greater(AT(*energy, v), every(0)), slope = 1 / widening;
        AT(likelihood->offset, v) =
            AT(*log_prior, v) - (AT(*energy, v) * slope + logarithm(widening)) / 2;
        AT(likelihood->slope, v) = slope;
        AT(likelihood->bend, v) = variance / 2 * slope;
    }
}

INLINE void sum_over_terms(const Series *series, const Run *views, const float *first,
                           const float *second, int v, Order orders[PAIR][MOST_ORDERS]) {
    for (int order = 0, i = 0; order < series->order_count; order++) {
        Vector sums[PAIR][4] = {0};
        for (int end = 2 * series->first_term[order + 1]; i < end; i += 2) {
            Vector c = AT(views[i], v), d = AT(views[i + 1], v);
            UNROLLED
            for (int k = 0; k < PAIR; k++) {
                const float *data = (k ? second : first) + i;
                sums[k][0] += data[0] * c;
                sums[k][1] += data[1] * c;
                sums[k][2] += data[1] * d;
                sums[k][3] += data[0] * d;
            }
        }
        UNROLLED
        for (int k = 0; k < PAIR; k++) {
            orders[k][order][0] = sums[k][0] + sums[k][2];
            orders[k][order][1] = sums[k][1] - sums[k][3];
            orders[k][order][2] = sums[k][0] - sums[k][2];
            orders[k][order][3] = sums[k][1] + sums[k][3];
        }
    }
}

/* The even and odd orders at an angle p give the scores at -p, pi + p and pi - p too. The count of
 * orders is even. */
INLINE void sum_over_orders(const Series *series, Order *orders, int v, Run *scores) {
    int count = series->turn_count;
    const float *waves = series->waves;
    for (int turn = 0; turn < count / 4; turn++) {
        Order even = {0}, odd = {0};
        for (int order = 0; order < series->order_count; order += 2, waves += 4) {
            UNROLLED
            for (int k = 0; k < 4; k++) {
                even[k] += waves[k % 2] * orders[order][k];
                odd[k] += waves[2 + k % 2] * orders[order + 1][k];
            }
        }
        UNROLLED
        for (ptrdiff_t mirror = 0; mirror < MIRRORS; mirror++) {
            Run *own = scores + mirror * count;
            Vector cosines = even[2 * mirror] + odd[2 * mirror],
                   sines = even[2 * mirror + 1] + odd[2 * mirror + 1];
            AT(own[turn], v) = cosines + sines;
            AT(own[count - 1 - turn], v) = cosines - sines;
            cosines = even[2 * mirror] - odd[2 * mirror];
            sines = even[2 * mirror + 1] - odd[2 * mirror + 1];
            AT(own[count / 2 + turn], v) = cosines + sines;
            AT(own[count / 2 - 1 - turn], v) = cosines - sines;
        }
    }
}

/* Leaves the log ratios in the weights. */
INLINE Vector take_log_ratios(bool energy_turns, int poses, const ViewPanel *panel,
                              const Cell *cell, int v) {
    const RunLikelihood *own = panel->likelihoods;
    Run *restrict scores = cell->scores, *restrict ratios = cell->weights;
    Vector offset = AT(own->offset, v), slope = AT(own->slope, v), bend = AT(own->bend, v),
           least = every(panel->least_score), tops[2] = {every(-INFINITY), every(-INFINITY)};
    for (int first = 0; first < poses; first += 2) {
        UNROLLED
        for (int i = first; i < first + 2; i++) {
            if (energy_turns)
                offset = AT(own[i].offset, v), slope = AT(own[i].slope, v),
                bend = AT(own[i].bend, v);
            Vector score = greater(AT(scores[i], v), least),
                   ratio = offset + score * (slope + bend * score);
            AT(ratios[i], v) = ratio;
            tops[i - first] = greater(tops[i - first], ratio);
        }
    }
    return greater(tops[0], tops[1]);
}

INLINE float weigh_cell(const Series *series, const ViewPanel *panel, Cell *cell, float top,
                        float range) {
    int poses = series->mirrors * series->turn_count;
    float own = -INFINITY;
    for (int v = 0; v < RUN_VECTORS; v++) {
        AT(cell->top, v) = every(-INFINITY);
        AT(cell->mass, v) = every(0);
    }
    for (int v = 0; v * LANES < panel->lanes; v++)
        AT(cell->top, v) = series->energy_turns ? take_log_ratios(true, poses, panel, cell, v)
                                                : take_log_ratios(false, poses, panel, cell, v);
    for (int lane = 0; lane < RUN; lane++)
        own = cell->top.lane[lane] > own ? cell->top.lane[lane] : own;
    own += cell->log_prior;
    cell->is_weighed = own > top - range;
    for (int v = 0; v * LANES < panel->lanes && cell->is_weighed; v++) {
        Run *restrict weights = cell->weights;
        Vector highest = AT(cell->top, v), mass = {0};
        for (int i = 0; i < poses; i++)
            mass += AT(weights[i], v) = quick_exp(AT(weights[i], v) - highest);
        AT(cell->mass, v) = mass;
    }
    return own > top ? own : top;
}

float VARIANT(weigh_cells)(const Series *series, const ViewPanel *panel, Cell *cells, int count,
                           float top, float range) {
    Order orders[PAIR][MOST_ORDERS];
    for (int first = 0; first < count; first += PAIR) {
        int size = min_int(PAIR, count - first);
        for (int v = 0; v * LANES < panel->lanes; v++) {
            sum_over_terms(series, panel->terms, cells[first].terms, cells[first + size - 1].terms,
                           v, orders);
            for (int k = 0; k < size; k++)
                sum_over_orders(series, orders[k], v, cells[first + k].scores);
        }
        for (int k = 0; k < size; k++)
            top = weigh_cell(series, panel, &cells[first + k], top, range);
    }
    return top;
}

void VARIANT(cell_masses)(const Cell *cell, float top, Run *masses) {
    for (int v = 0; v < RUN_VECTORS; v++)
        AT(*masses, v) = AT(cell->mass, v) * quick_exp(AT(cell->top, v) + (cell->log_prior - top));
}

/* Sets p a for each pose. The slope of the log ratio is the contrast, and its curvature the
 * contrast's variance. */
INLINE void take_contrasts(bool energy_turns, int poses, const ViewPanel *panel, const Cell *cell,
                           Vector factor, int v, Vector *restrict gains, Run *restrict squares) {
    const RunLikelihood *own = panel->likelihoods;
    Vector slope = AT(own->slope, v), variance = 2 * AT(own->bend, v), total = {0};
    for (int i = 0; i < poses; i++) {
        if (energy_turns)
            slope = AT(own[i].slope, v), variance = 2 * AT(own[i].bend, v);
        Vector chance = factor * AT(cell->weights[i], v),
               contrast = greater(slope + variance * AT(cell->scores[i], v), every(0)),
               square = chance * (contrast * contrast + variance);
        gains[i] = chance * contrast;
        if (energy_turns)
            AT(squares[i], v) += square;
        total += square;
    }
    if (!energy_turns)
        AT(*squares, v) += total;
}

/* The adjoint of sum_over_orders and of the sums and differences before it. It overwrites the
 * gains. The results multiply a and b for c, and then b and a for d. */
INLINE void spread_over_orders(const Series *series, Vector *gains, Order *orders) {
    int count = series->turn_count;
    Order folded[MOST_TURNS / 4][2];
    for (int turn = 0; turn < count / 4; turn++) {
        Order parts[MIRRORS];
        UNROLLED
        for (ptrdiff_t mirror = 0; mirror < MIRRORS; mirror++) {
            const Vector *own = gains + mirror * count;
            Vector near[2] = {own[turn] + own[count - 1 - turn], own[turn] - own[count - 1 - turn]},
                   far[2] = {own[count / 2 + turn] + own[count / 2 - 1 - turn],
                             own[count / 2 + turn] - own[count / 2 - 1 - turn]};
            UNROLLED
            for (int k = 0; k < 2; k++) {
                parts[mirror][k] = near[k] + far[k];
                parts[mirror][2 + k] = near[k] - far[k];
            }
        }
        UNROLLED
        for (ptrdiff_t odd = 0; odd < 2; odd++) {
            folded[turn][odd][0] = parts[0][2 * odd] + parts[1][2 * odd];
            folded[turn][odd][1] = parts[0][2 * odd + 1] + parts[1][2 * odd + 1];
            folded[turn][odd][2] = parts[0][2 * odd] - parts[1][2 * odd];
            folded[turn][odd][3] = parts[1][2 * odd + 1] - parts[0][2 * odd + 1];
        }
    }
    for (int order = 0; order < series->order_count; order += 2) {
        Order even = {0}, odd = {0};
        for (int turn = 0; turn < count / 4; turn++) {
            const float *waves =
                series->waves + 2 * ((ptrdiff_t)turn * series->order_count + order);
            UNROLLED
            for (int k = 0; k < 4; k++) {
                even[k] += waves[k % 2] * folded[turn][0][k];
                odd[k] += waves[2 + k % 2] * folded[turn][1][k];
            }
        }
        UNROLLED
        for (int k = 0; k < 4; k++) {
            orders[order][k] = even[k];
            orders[order + 1][k] = odd[k];
        }
    }
}

INLINE void spread_over_terms(const Series *series, const float *first, const float *second,
                              Order orders[PAIR][MOST_ORDERS], int v, Run *restrict sums) {
    for (int order = 0, i = 0; order < series->order_count; order++)
        for (int end = 2 * series->first_term[order + 1]; i < end; i += 2) {
            Vector c = AT(sums[i], v), d = AT(sums[i + 1], v);
            UNROLLED
            for (int k = 0; k < PAIR; k++) {
                const float *data = (k ? second : first) + i;
                c += data[0] * orders[k][order][0];
                c += data[1] * orders[k][order][1];
                d += data[1] * orders[k][order][2];
                d += data[0] * orders[k][order][3];
            }
            AT(sums[i], v) = c;
            AT(sums[i + 1], v) = d;
        }
}

void VARIANT(add_cells)(const Series *series, const ViewPanel *panel, const Cell *const *cells,
                        int count, float log_total, const Run *factors, Run *sums, Run *squares) {
    int poses = series->mirrors * series->turn_count;
    Order orders[PAIR][MOST_ORDERS];
    Vector gains[MIRRORS * MOST_TURNS];
    for (int i = poses; i < MIRRORS * series->turn_count; i++)
        gains[i] = every(0);
    for (int first = 0; first < count; first += PAIR)
        for (int v = 0; v * LANES < panel->lanes; v++) {
            int size = min_int(PAIR, count - first);
            for (int k = 0; k < size; k++) {
                const Cell *cell = cells[first + k];
                Vector excess = AT(cell->top, v) + (cell->log_prior - log_total),
                       factor = choose_lanes(
                           excess > -20, AT(*factors, v) * quick_exp(-greater(-excess, every(-60))),
                           every(0));
                if (series->energy_turns)
                    take_contrasts(true, poses, panel, cell, factor, v, gains, squares);
                else
                    take_contrasts(false, poses, panel, cell, factor, v, gains, squares);
                spread_over_orders(series, gains, orders[k]);
            }
            if (size < PAIR)
                memset(orders[1], 0, (size_t)series->order_count * sizeof(Order));
            spread_over_terms(series, cells[first]->terms, cells[first + size - 1]->terms, orders,
                              v, sums);
        }
}
