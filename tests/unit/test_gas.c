/* The gas of centres, against a sum over every arrangement. */
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/placement/gas.h"
#include "tests/unit/support.h"

#include <string.h>

enum { MOST_PLACES = 150 };

typedef struct {
    Setup setup;
    Box places;
    double step;
    Crowd crowd;
    float log_ratios[MOST_PLACES];
    int points[MOST_PLACES][3];
} SmallField;

static SmallField small_field(Pool *pool, int dim, double deviation) {
    SmallField field = {{.dim = dim, .radius = 4},
                        box_of_size(dim == 2 ? (int[]){12, 11, 1} : (int[]){6, 5, 4}),
                        dim == 2 ? 1.3 : 2,
                        .crowd = {0.5 / ball_volume(dim, 4), 6}};
    const float *normal = normal_floats(pool, MOST_PLACES, dim);
    FOR_EACH_POINT (point, field.places) {
        size_t index = box_index(&field.places, point);
        field.log_ratios[index] = (float)(deviation * (normal[index] - deviation / 8));
        memcpy(field.points[index], point, sizeof point);
    }
    return field;
}

static double pair_weight(const SmallField *field, int first, int second) {
    const int *a = field->points[first], *b = field->points[second];
    double distance = field->step * point_norm((int[]){a[0] - b[0], a[1] - b[1], a[2] - b[2]});
    return distance < least_distance(&field->setup)
               ? 0
               : exp(-REPULSION * fmax(0, field->crowd.spacing - distance) / field->setup.radius);
}

/* Gives the summed weight of all arrangements, and adds that of those which hold each place. An
 * arrangement is a rising list of places. Those of next to no weight are not extended. */
static double sum_arrangements(const SmallField *field, double power, double *holding) {
    int chosen[MOST_PLACES + 1] = {-1}, count = (int)volume_of(field->places.size);
    double weights[MOST_PLACES + 1] = {1}, total = 1;
    for (int depth = 0; depth >= 0;) {
        int place = ++chosen[depth];
        if (place == count) {
            depth--;
            continue;
        }
        double weight = weights[depth] * field->crowd.activity *
                        pow(field->step, field->setup.dim) * exp(power * field->log_ratios[place]);
        for (int i = 0; i < depth && weight > 0; i++)
            weight *= pair_weight(field, chosen[i], place);
        if (weight < 1e-9)
            continue;
        total += weight;
        for (int i = 0; i <= depth; i++)
            holding[chosen[i]] += weight;
        weights[++depth] = weight;
        chosen[depth] = place;
    }
    return total;
}

static void start_small(Gas *gas, const SmallField *field, int seed) {
    must(gas_start(gas, &field->setup, field->places.size, field->step, field->crowd,
                   (Draw){.seed = (uint64_t)seed}));
    for (size_t i = 0; i < volume_of(field->places.size); i++)
        gas->ratios[i] = expf(field->log_ratios[i]);
    for (int sweep = 0; sweep < 20; sweep++)
        gas_sweep(gas, 0);
}

static void chances_and_likelihood_equal_the_sum_over_all_arrangements(void **state) {
    enum { SWEEPS = 20000, REPEATS = 400 };
    for (int dim = 2; dim <= 3; dim++) {
        SmallField field = small_field(*state, dim, 2);
        size_t count = volume_of(field.places.size);
        double exact[MOST_PLACES] = {0}, unused[MOST_PLACES] = {0}, drawn[MOST_PLACES], gain = 0,
               total = sum_arrangements(&field, 1, exact);
        Gas gas = {0};
        start_small(&gas, &field, 0);
        for (int sweep = 0; sweep < SWEEPS; sweep++)
            gas_sweep(&gas, 1);
        for (size_t i = 0; i < count; i++)
            drawn[i] = gas.chances[i] * total / SWEEPS;
        assert_below(relative_difference(drawn, exact, count), 0.03);

        for (int repeat = 0; repeat < REPEATS; repeat++) {
            start_small(&gas, &field, repeat);
            gas_integrate(&gas, field.log_ratios);
            for (size_t i = 0; i < count; i++)
                gain += gas.chances[i] / REPEATS;
        }
        double true_gain = log(total / sum_arrangements(&field, 0, unused));
        assert_above(true_gain, 1);
        assert_below(fabs(gain - true_gain), 0.15);
        buffer_free(&gas.room);
    }
}

/* Data that say nothing must leave a crowd as it is, even a dense one. */
static void a_gas_shows_its_own_crowd(void **state) {
    (void)state;
    enum { FITS = 60 };
    Setup setup = {.dim = 2, .radius = 16};
    for (int dense = 0; dense < 2; dense++) {
        Crowd crowd = {(dense ? 10 : 0.3) / ball_volume(2, setup.radius), 33};
        Gas gas = {0};
        must(gas_start(&gas, &setup, (int[]){300, 300, 1}, 3.3, crowd, (Draw){0}));
        for (size_t i = 0; i < volume_of(gas.places.size); i++)
            gas.ratios[i] = 1;
        CrowdTally tally = {0};
        for (int sweep = -60; sweep < FITS; sweep++) {
            gas.crowd = crowd;
            gas_sweep(&gas, 0);
            gas_fit_activity(&gas);
            if (sweep >= 0)
                gas_tally(&gas, &tally);
        }
        assert_below(fabs(tally.log_activities / tally.weight - log(crowd.activity)), 0.05);
        assert_below(fabs(tally.spacings / tally.weight - crowd.spacing), 0.03);
        buffer_free(&gas.room);
    }
}

static void bright_copies_teach_their_spacing(void **state) {
    (void)state;
    Setup setup = {.dim = 2, .radius = 8};
    for (int apart = 12; apart <= 18; apart += 6) {
        Crowd crowd = {1 / ball_volume(2, setup.radius), 15};
        Gas gas = {0};
        for (int step = 0; step < 40; step++) {
            must(gas_start(&gas, &setup, (int[]){200, 200, 1}, 1, crowd, (Draw){0}));
            int centres[400][3] = {{0}};
            for (int tried = 0; tried < 600; tried++) {
                double uniform[4];
                draw_uniform((Draw){.item = step, .place = tried}, uniform);
                int point[3] = {(int)(200 * uniform[0]), (int)(200 * uniform[1])}, other = 0;
                while (other < gas.centres &&
                       hypot(point[0] - centres[other][0], point[1] - centres[other][1]) >= apart)
                    other++;
                if (other == gas.centres)
                    gas_set(&gas, memcpy(centres[other], point, sizeof point), PINNED);
            }
            CrowdTally tally = {0};
            gas_fit_activity(&gas);
            gas_tally(&gas, &tally);
            crowd = (Crowd){gas.crowd.activity, tally.spacings / tally.weight};
        }
        assert_below(fabs(crowd.spacing - apart), 1);
        buffer_free(&gas.room);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(chances_and_likelihood_equal_the_sum_over_all_arrangements),
        POOL_TEST(a_gas_shows_its_own_crowd),
        POOL_TEST(bright_copies_teach_their_spacing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
