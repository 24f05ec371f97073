#include "common/moments/products/wick.h"

#include <string.h>

static Probe probe_at(const double point[3]) {
    Probe probe = {0};
    for (int corner = 0; corner < 8; corner++) {
        double weight = 1;
        for (int axis = 0; axis < 3; axis++) {
            int pixel = (int)floor(point[axis]) + (corner >> axis & 1);
            probe.pixel[probe.tap_count][axis] = pixel;
            weight *= 1 - fabs(point[axis] - pixel);
        }
        if (weight > 0)
            probe.weight[probe.tap_count++] = weight;
    }
    return probe;
}

static double probe_covariance(const Probe *a, const Probe *b) {
    double sum = 0;
    for (int i = 0; i < a->tap_count; i++)
        for (int j = 0; j < b->tap_count; j++)
            if (memcmp(a->pixel[i], b->pixel[j], sizeof a->pixel[i]) == 0)
                sum += a->weight[i] * b->weight[j];
    return sum;
}

bool tuple_check(const Setup *setup, const Tuple *tuple) {
    for (int k = 0; k < tuple->order; k++) {
        const double *point = tuple->point[k];
        for (int axis = 0; axis < 3; axis++) {
            if (!(fabs(point[axis]) <= MAX_LAG))
                return FAIL("%g is beyond the limit of %d pixels", point[axis], MAX_LAG);
            if (!setup_has(setup, HAS_ANCHOR) && point[axis] != floor(point[axis]))
                return FAIL("a lag must be a whole number of pixels, not %g", point[axis]);
        }
        Probe probe = probe_at(point);
        for (int tap = 0; tap < probe.tap_count && setup_has(setup, HAS_ANCHOR); tap++)
            if (point_norm(probe.pixel[tap]) >= inner_radius(setup))
                return FAIL("point %d needs a pixel at radius %.4g, but the anchor's band starts "
                            "at %.4g",
                            k + 1, point_norm(probe.pixel[tap]), inner_radius(setup));
    }
    return true;
}

static bool expand_product(Product *product, Pool *pool) {
    /* pairings[set] sums, over the ways to pair up the whole set, the product of -covariance. */
    double pairings[1 << MAX_TUPLE_ORDER] = {1};
    unsigned all = (1U << product->order) - 1;
    size_t count = 1;
    for (unsigned set = 1; set <= all; set++) {
        int first = __builtin_ctz(set);
        for (int partner = first + 1; partner < product->order; partner++)
            if (set >> partner & 1)
                pairings[set] -=
                    pairings[set ^ 1U << first ^ 1U << partner] *
                    probe_covariance(&product->probes[first], &product->probes[partner]);
        count += pairings[set] != 0;
    }
    product->terms = POOL_NEW(pool, WickTerm, count);
    for (unsigned set = 0; set <= all && product->terms; set++)
        if (pairings[set] != 0)
            product->terms[product->term_count++] =
                (WickTerm){all ^ set, __builtin_popcount(set), pairings[set]};
    return product->terms != NULL;
}

Product *products_new(Pool *pool, const Setup *setup, size_t *sum_count) {
    Product *products = POOL_NEW(pool, Product, setup->tuple_count);
    *sum_count = 1;
    for (int index = 0; products && index < setup->tuple_count; index++) {
        const Tuple *tuple = &setup->tuples[index];
        Product *product = &products[index];
        *product = (Product){.order = tuple->order,
                             .start = *sum_count,
                             .probes = POOL_NEW(pool, Probe, tuple->order)};
        if (!product->probes || !tuple_check(setup, tuple))
            return NULL;
        for (int k = 0; k < tuple->order; k++)
            product->probes[k] = probe_at(tuple->point[k]);
        if (!expand_product(product, pool))
            return NULL;
        *sum_count += 1 + (size_t)product->term_count;
    }
    return products;
}
