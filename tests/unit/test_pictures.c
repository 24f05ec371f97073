/* The pictures of a report. */
#include "common/pictures/surface.h"
#include "common/pictures/view_spread.h"
#include "tests/unit/support.h"

enum { RADIUS = 12, SIDE = 96 };

static void add_bead(Grid *map, const int centre[3]) {
    Box box = grid_centred_box(map);
    FOR_EACH_POINT (pixel, box)
        map->values[box_index(&box, pixel)] +=
            (float)exp(-square(point_norm((int[]){pixel[0] - centre[0], pixel[1] - centre[1],
                                                  pixel[2] - centre[2]})) /
                       8);
}

static float brightness_at(const Grid *picture, int x, int y) {
    return picture
        ->values[(SIDE / 2 + y * SIDE / (2 * RADIUS)) * SIDE + SIDE / 2 + x * SIDE / (2 * RADIUS)];
}

/* With x to the right and y downward, a right-handed z points away from the eye. */
static void a_surface_has_the_outline_and_the_hand_of_its_map(void **state) {
    Grid map, picture;
    Surface surface;
    must(grid_new_cube(&map, *state, 3, signal_side(RADIUS)) &&
         grid_new_cube(&picture, *state, 2, SIDE));
    add_bead(&map, (int[]){5, 0, -6});
    add_bead(&map, (int[]){0, 5, 6});
    must(surface_init(&surface, *state, &map, RADIUS));
    Rotation view = rotation_identity();
    surface_draw(&surface, &view, &picture, NULL);
    double covered = 0, bead_radius = sqrt(-8 * log(surface.level)) * SIDE / (2 * RADIUS);
    for (int i = 0; i < SIDE * SIDE; i++)
        covered += picture.values[i] > 0;
    assert_below(fabs(covered / (2 * M_PI * square(bead_radius)) - 1), 0.05);
    assert_above(brightness_at(&picture, 0, 5), 0);
    assert_above(brightness_at(&picture, 5, 0), 1.3 * brightness_at(&picture, 0, 5));
}

static void even_views_are_even_and_a_preferred_one_is_found(void **state) {
    Symmetry symmetry;
    Grid density;
    ViewSpread *spread = POOL_NEW(*state, ViewSpread, 1);
    must(spread && symmetry_make(&symmetry, "D3") && grid_new_cube(&density, *state, 2, 16));
    for (int i = 0; i < 20000; i++) {
        Rotation rotation = random_rotation(3, i);
        view_spread_add(spread, &symmetry, &rotation);
    }
    view_spread_draw(spread, &density);
    int inside = 0;
    for (int i = 0; i < 16 * 16; i++)
        if (density.values[i] > 0) {
            assert_below(fabs(density.values[i] - 1.0), 0.15);
            inside++;
        }
    assert_above(inside, 190);
    Rotation preferred = rotation_from_angles((double[]){25, 130, 70}), views[2], nearest;
    for (int i = 0; i < 2000; i++)
        view_spread_add(spread, &symmetry, &preferred);
    assert_int_equal(view_spread_commonest(spread, &symmetry, 0.3, 2, views), 2);
    assert_above(nearest_to_view(&symmetry, &preferred, &views[0], &nearest), cos(0.06));
    assert_below(nearest_to_view(&symmetry, &views[1], &views[0], &nearest), cos(0.3));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(a_surface_has_the_outline_and_the_hand_of_its_map),
        POOL_TEST(even_views_are_even_and_a_preferred_one_is_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
