#include "common/moments/products/products.h"
#include "common/core/base/stop.h"

/* Adds each term of a product over up to STRIP positions. */
static void add_terms(const Product *product, double values[][STRIP], const double *weights,
                      int count, double *sums) {
    for (int index = 0; index < product->term_count; index++) {
        double term[STRIP], sum = 0;
        for (int i = 0; i < count; i++)
            term[i] = weights ? weights[i] : 1;
        for (int k = 0; k < product->order; k++)
            if (product->terms[index].points >> k & 1)
                for (int i = 0; i < count; i++)
                    term[i] *= values[k][i];
#pragma omp simd reduction(+ : sum)
        for (int i = 0; i < count; i++)
            sum += term[i];
        sums[product->start + 1 + index] += sum;
    }
}

static Box displaced(Box box, const int lag[3]) {
    for (int axis = 0; axis < 3; axis++)
        box.lo[axis] -= lag[axis];
    return box;
}

static void add_lag_product(const Product *product, bool is_field, const Patches *patch,
                            double *sums) {
    /* A tile answers for the tuples whose first point is in its core. */
    Box whole = box_of_size(patch->size);
    Box positions = displaced(patch->core, product->probes[0].pixel[0]);
    for (int k = 0; k < product->order; k++)
        positions = box_intersection(positions, displaced(whole, product->probes[k].pixel[0]));
    sums[product->start] += is_field ? (double)volume_of(positions.size) : 1;
    double values[MAX_TUPLE_ORDER][STRIP];
    FOR_EACH_ROW (start, positions)
        for (int x = 0; x < positions.size[0]; x += STRIP) {
            int count = min_int(STRIP, positions.size[0] - x);
            for (int k = 0; k < product->order; k++) {
                Box moved = displaced(whole, product->probes[k].pixel[0]);
                const float *row = patch->values + box_index(&moved, start) + x;
                for (int i = 0; i < count; i++)
                    values[k][i] = row[i];
            }
            add_terms(product, values, NULL, count, sums);
        }
}

int widest_lag(const Setup *setup) {
    double widest = 0;
    for (const Tuple *tuple = setup->tuples; tuple < setup->tuples + setup->tuple_count; tuple++)
        for (int k = 1; k < tuple->order; k++)
            for (int axis = 0; axis < 3; axis++)
                widest = fmax(widest, fabs(tuple->point[k][axis] - tuple->point[0][axis]));
    return (int)widest;
}

void add_lag_products(const Plan *plan, const Patches *patches, int threads, bool may_give_up,
                      double *sums) {
    sums[0] += (double)patches->span.count;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (int index = 0; index < plan->setup.tuple_count; index++)
        for (int64_t number = 0; number < patches->span.count && !(may_give_up && stop_requested());
             number++) {
            Patches patch = patches_slice(patches, number, 1);
            add_lag_product(&plan->products[index], plan->setup.model == MODEL_MTD, &patch, sums);
        }
}

static void read_probe(const Probe *probe, const Translations *translations, const float *canvas,
                       double unit, double values[STRIP]) {
    for (int i = 0; i < STRIP; i++)
        values[i] = 0;
    for (int tap = 0; tap < probe->tap_count; tap++) {
        const float *origin = canvas;
        for (int axis = 0; axis < 3; axis++)
            origin += probe->pixel[tap][axis] * translations->step[axis];
        for (int run = 0; run < STRIP_RUNS; run++)
            for (int lane = 0; lane < RUN; lane++)
                values[run * RUN + lane] +=
                    unit * probe->weight[tap] * origin[translations->run[run] + lane];
    }
}

void add_point_products(const Plan *plan, const Translations *translations, const float *canvas,
                        const Strip *weights, double weight_unit, double pixel_unit, double *sums) {
    double values[MAX_TUPLE_ORDER][STRIP], true_weights[STRIP], total = 0;
    for (int i = 0; i < STRIP; i++)
        total += true_weights[i] = weight_unit * weights->lane[i];
    for (int index = 0; index < plan->setup.tuple_count; index++) {
        const Product *product = &plan->products[index];
        for (int k = 0; k < product->order; k++)
            read_probe(&product->probes[k], translations, canvas, pixel_unit, values[k]);
        sums[product->start] += total;
        add_terms(product, values, true_weights, STRIP, sums);
    }
}
