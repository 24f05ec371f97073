/* The point groups. */
#include "common/core/geometry/symmetry.h"
#include "tests/unit/support.h"

#include <stdio.h>

static bool holds(const Symmetry *symmetry, const Rotation *rotation) {
    for (int index = 0; index < symmetry->order; index++) {
        double gap = 0;
        for (int i = 0; i < 9; i++)
            gap += fabs(symmetry->elements[index].matrix[i / 3][i % 3] -
                        rotation->matrix[i / 3][i % 3]);
        if (gap < 1e-6)
            return true;
    }
    return false;
}

static void check_group(const char *name, int order) {
    Symmetry symmetry;
    must(symmetry_make(&symmetry, name));
    assert_int_equal(symmetry.order, order);
    assert_int_equal(symmetry.turn_count * symmetry.coset_count, order);
    Rotation any = random_rotation(3, order);
    for (int i = 0; i < order; i++) {
        for (int j = 0; j < order; j++) {
            Rotation product = rotation_product(&symmetry.elements[i], &symmetry.elements[j]);
            assert_true(holds(&symmetry, &product));
        }
        Rotation same = rotation_product(&any, &symmetry.elements[i]);
        assert_below(symmetry_angle(&symmetry, &any, &same), 1e-6);
    }
}

static void every_group_is_closed_and_has_its_order(void **state) {
    (void)state;
    for (int fold = 1; fold <= MAX_FOLD; fold++) {
        char name[SYMMETRY_NAME_SIZE];
        snprintf(name, sizeof name, "C%d", fold);
        check_group(name, fold);
        name[0] = 'd';
        check_group(name, 2 * fold);
    }
    check_group("T", 12);
    check_group("O", 24);
    check_group("I", 60);
}

static void the_axes_are_those_of_relion(void **state) {
    (void)state;
    static const struct {
        const char *name;
        int fold;
        double axis[3];
    } axes[] = {{"C7", 7, {0, 0, 1}},
                {"D5", 5, {0, 0, 1}},
                {"D5", 2, {1, 0, 0}},
                {"T", 3, {0, 0, 1}},
                {"T", 2, {0, 0.81649658, 0.57735027}},
                {"O", 4, {0, 0, 1}},
                {"O", 4, {1, 0, 0}},
                {"O", 3, {0.57735027, 0.57735027, 0.57735027}},
                {"I", 2, {0, 0, 1}},
                {"I", 2, {1, 0, 0}},
                {"I", 5, {0.52573111, 0, 0.85065081}},
                {"I", 3, {0, 0.35682209, 0.93417236}}};
    for (size_t i = 0; i < sizeof axes / sizeof *axes; i++) {
        Symmetry symmetry;
        must(symmetry_make(&symmetry, axes[i].name));
        double angle = 2 * M_PI / axes[i].fold;
        const double *axis = axes[i].axis;
        Rotation turn = rotation_from_vector(
                     (double[]){angle * axis[0], angle * axis[1], angle * axis[2]}),
                 half = rotation_from_vector(
                     (double[]){angle * axis[0] / 2, angle * axis[1] / 2, angle * axis[2] / 2});
        assert_true(holds(&symmetry, &turn));
        assert_false(holds(&symmetry, &half));
    }
}

static void other_names_are_refused(void **state) {
    (void)state;
    static const char *const names[] = {"",    "C",   "C0", "D61", "C1e1",
                                        "C-2", "C2 ", "Oh", "I3",  "X"};
    Symmetry symmetry;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        assert_false(symmetry_make(&symmetry, names[i]));
}

/* The order of the group that two rotations generate, times 100, plus the highest order of its
 * elements. Those two numbers tell the point groups apart. */
static int kind_generated(const Rotation *first, const Rotation *second) {
    static Symmetry closed;
    closed.order = 1;
    closed.elements[0] = rotation_identity();
    int highest = 1;
    for (int i = 0; i < 2 * closed.order; i++) {
        Rotation product = rotation_product(&closed.elements[i / 2], i % 2 ? first : second);
        if (!holds(&closed, &product))
            closed.elements[closed.order++] = product;
    }
    for (int i = 0; i < closed.order; i++) {
        int order = 1;
        for (Rotation power = closed.elements[i];
             power.matrix[0][0] + power.matrix[1][1] + power.matrix[2][2] < 3 - 1e-6; order++)
            power = rotation_product(&power, &closed.elements[i]);
        highest = order > highest ? order : highest;
    }
    return 100 * closed.order + highest;
}

static void subgroups_are_those_that_pairs_of_elements_generate(void **state) {
    (void)state;
    const char *const names[] = {"C1", "C2", "C3", "C4", "C5", "C6", "D2",
                                 "D3", "D4", "D5", "D6", "T",  "O",  "I"};
    const int kinds[] = {101, 202, 303, 404, 505, 606, 402, 603, 804, 1005, 1206, 1203, 2404, 6005};
    static Symmetry group, part;
    for (size_t own = 0; own < sizeof names / sizeof *names; own++) {
        bool is_generated[6006] = {false};
        must(symmetry_make(&group, names[own]));
        for (int i = 0; i < group.order; i++)
            for (int j = 0; j <= i; j++)
                is_generated[kind_generated(&group.elements[i], &group.elements[j])] = true;
        for (size_t other = 0; other < sizeof names / sizeof *names; other++) {
            must(symmetry_make(&part, names[other]));
            assert_int_equal(symmetry_contains(&group, &part), is_generated[kinds[other]]);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_group_is_closed_and_has_its_order),
        cmocka_unit_test(the_axes_are_those_of_relion),
        cmocka_unit_test(subgroups_are_those_that_pairs_of_elements_generate),
        cmocka_unit_test(other_names_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
