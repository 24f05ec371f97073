/* Scores at every turn in the plane, from Fourier series on rings. Vector lanes are shifts or
 * views.
 *
 * With (a, b) a term of the data and (c, d) the view's, the score at the angle p is the sum of
 * (a c + b d) cos m p + (b c - a d) sin m p. The mirror image has -d, so four products serve both.
 */
#include "common/likelihood/kernels/variant/runs.h"

void VARIANT(unshift)(const Rings *rings, const float *re, const float *im, const Run shifts[2],
                      Run *moved_re, Run *moved_im) {
    for (int i = 0; i < rings->first_sample[rings->ring_count]; i++)
        FOR_EACH_PART (v) {
            Complex phase = phasor(rings->samples.x[i] * AT(shifts[0], v) +
                                   rings->samples.y[i] * AT(shifts[1], v));
            AT(moved_re[i], v) = re[i] * phase.re - im[i] * phase.im;
            AT(moved_im[i], v) = re[i] * phase.im + im[i] * phase.re;
        }
}

void VARIANT(expand)(const Rings *rings, const Run *re, const Run *im, Run *terms) {
    for (int order = 0; order < rings->order_count; order++)
        for (int ring = rings->first_ring[order]; ring < rings->ring_count; ring++, terms += 2) {
            int first = rings->first_sample[ring], count = rings->first_sample[ring + 1] - first;
            const float *basis = rings->basis[ring] + (ptrdiff_t)2 * order * count;
            const Run *part = (order % 2 ? im : re) + first;
            Vector cosine[RUN_VECTORS] = {0}, sine[RUN_VECTORS] = {0};
            for (int i = 0; i < count; i++)
                FOR_EACH_PART (v) {
                    cosine[v] += basis[i] * AT(part[i], v);
                    sine[v] += basis[count + i] * AT(part[i], v);
                }
            FOR_EACH_PART (v) {
                AT(terms[0], v) = cosine[v];
                AT(terms[1], v) = sine[v];
            }
        }
}

/* For each order: the factors of its cosine and sine, for the view and then for its mirror image.
 */
typedef Vector Series[4][RUN_VECTORS];

INLINE void sum_over_rings(const Rings *rings, const Run *data, int lane, const Run *views,
                           Series *series) {
    for (int order = 0; order < rings->order_count; order++) {
        Vector ac[RUN_VECTORS] = {0}, bd[RUN_VECTORS] = {0}, bc[RUN_VECTORS] = {0},
               ad[RUN_VECTORS] = {0};
        for (int ring = rings->first_ring[order]; ring < rings->ring_count;
             ring++, data += 2, views += 2) {
            float a = data[0].lane[lane], b = data[1].lane[lane];
            FOR_EACH_PART (v) {
                ac[v] += a * AT(views[0], v);
                bc[v] += b * AT(views[0], v);
                ad[v] += a * AT(views[1], v);
                bd[v] += b * AT(views[1], v);
            }
        }
        FOR_EACH_PART (v) {
            series[order][0][v] = ac[v] + bd[v];
            series[order][1][v] = bc[v] - ad[v];
            series[order][2][v] = ac[v] - bd[v];
            series[order][3][v] = bc[v] + ad[v];
        }
    }
}

INLINE void sum_over_orders(const Rings *rings, Series *series, const float *waves, int parity,
                            Series total) {
    Series sum = {0};
    for (int order = parity; order < rings->order_count; order += 2) {
        UNROLLED
        for (int k = 0; k < 4; k++)
            FOR_EACH_PART (v)
                sum[k][v] += waves[2 * order + k % 2] * series[order][k][v];
    }
    UNROLLED
    for (int k = 0; k < 4; k++)
        FOR_EACH_PART (v)
            total[k][v] = sum[k][v];
}

/* The even and odd orders at an angle p give the scores at -p, pi - p and pi + p too. */
INLINE void sum_at_turns(const Rings *rings, Series *series, Run *scores) {
    int count = rings->turn_count;
    for (int turn = 0; turn < count / 4; turn++) {
        const float *waves = rings->waves + (ptrdiff_t)2 * turn * rings->order_count;
        Series even, odd;
        sum_over_orders(rings, series, waves, 0, even);
        sum_over_orders(rings, series, waves, 1, odd);
        UNROLLED
        for (ptrdiff_t mirror = 0; mirror < 2; mirror++)
            FOR_EACH_PART (v) {
                Run *own = scores + mirror * count;
                Vector cosines = even[2 * mirror][v] + odd[2 * mirror][v],
                       sines = even[2 * mirror + 1][v] + odd[2 * mirror + 1][v];
                AT(own[turn], v) = cosines + sines;
                AT(own[count - 1 - turn], v) = cosines - sines;
                cosines = even[2 * mirror][v] - odd[2 * mirror][v];
                sines = even[2 * mirror + 1][v] - odd[2 * mirror + 1][v];
                AT(own[count / 2 + turn], v) = cosines + sines;
                AT(own[count / 2 - 1 - turn], v) = cosines - sines;
            }
    }
}

INLINE Vector higher(Vector a, Vector b) {
    Vector result;
#pragma omp simd
    for (int lane = 0; lane < LANES; lane++)
        result[lane] = a[lane] > b[lane] ? a[lane] : b[lane];
    return result;
}

/* log(x) for x from 1 on, to a few parts in a hundred thousand. */
INLINE Vector logarithm(Vector x) {
    Integers exponent = ((Integers)x >> 23) - 127;
    Vector mantissa = (Vector)((Integers)x - (exponent << 23)), u = (mantissa - 1) / (mantissa + 1),
           s = u * u;
    return (float)M_LN2 * __builtin_convertvector(exponent, Vector) +
           2 * u * (1 + s * (1.F / 3 + s * (1.F / 5 + s * (1.F / 7))));
}

INLINE Vector log_mass(const Run *scores, int count, const RunLikelihood *likelihood, float floor,
                       int v) {
    Vector least = (Vector){0} + likelihood->least, tops[4] = {least, least, least, least};
    for (int turn = 0; turn < count; turn += 4) {
        UNROLLED
        for (int k = 0; k < 4; k++)
            tops[k] = higher(tops[k], AT(scores[turn + k], v));
    }
    Vector top = higher(higher(tops[0], tops[1]), higher(tops[2], tops[3])), total = {0};
    Vector bend = AT(likelihood->bend, v), slope = AT(likelihood->slope, v) + bend * top;
    Vector mass = AT(likelihood->offset, v) + top * slope;
    Integers is_above = mass > floor;
    int counts = 0;
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        counts |= is_above[lane];
    if (!counts)
        return mass;
    for (int turn = 0; turn < count; turn++) {
        Vector score = higher(AT(scores[turn], v), least);
        total += exponential((score - top) * (slope + bend * score));
    }
    return mass + logarithm(total);
}

void VARIANT(score_turns)(const Rings *rings, const Run *data, int lane, const Run *views,
                          const RunLikelihood *likelihood, float floor, Run *scores,
                          Run masses[2]) {
    Series series[MAX_ORDERS];
    sum_over_rings(rings, data, lane, views, series);
    sum_at_turns(rings, series, scores);
    for (ptrdiff_t mirror = 0; mirror < 2; mirror++)
        for (int v = 0; v < RUN_VECTORS; v++)
            AT(masses[mirror], v) = log_mass(scores + mirror * rings->turn_count, rings->turn_count,
                                             likelihood, floor, v);
}
