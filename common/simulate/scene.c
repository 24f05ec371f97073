#include "common/simulate/scene.h"

#include "common/core/base/random.h"
#include "common/core/geometry/spline.h"
#include "common/data/identity.h"
#include "common/simulate/lump.h"

#define XXH_INLINE_ALL
#include <string.h>
#include <xxhash.h>

/* Unless the density is given, cells are this much wider than the separation. */
#define DEFAULT_CELL_SLACK 1.25

/* In radians: the deviation of a preferred view about each axis. */
#define PREFERRED_SPREAD 0.2F

static double field_volume(const Scene *scene) {
    return pow((double)scene->options.field, scene->dim);
}

static bool pack_field(Scene *scene) {
    SceneOptions *options = &scene->options;
    /* A pixel of play keeps sub-pixel shifts uniform. */
    double tightest = options->separation * options->radius + 1;
    if (options->field == 0)
        options->field = (int64_t)ceil((scene->dim == 2 ? 8 : 2) * DEFAULT_CELL_SLACK * tightest);
    double side = (double)options->field;
    if (side < tightest)
        return FAIL("a field of side %g is too small for radius %g at separation %g; it needs %g",
                    side, options->radius, options->separation, ceil(tightest));
    if (field_volume(scene) > MAX_COUNT)
        return FAIL("a field of side %g has more than %g pixels", side, (double)MAX_COUNT);
    double one_copy = ball_volume(scene->dim, 2 * options->radius) / field_volume(scene);
    double most = pow(floor(side / tightest), scene->dim);
    double copies = options->density > 0
                        ? fmax(1, round(options->density / one_copy))
                        : pow(fmax(1, floor(side / (DEFAULT_CELL_SLACK * tightest))), scene->dim);
    if (copies > most)
        return FAIL("density %g cannot be packed in a field of side %g at separation %g; the "
                    "highest that can is %.4g",
                    options->density, side, options->separation,
                    most * one_copy * (1 - 5e-4)); /* so that rounding for print stays below it */
    scene->copies = (int64_t)copies;
    scene->cells_per_side = (int)ceil(pow(copies, 1.0 / scene->dim) - 1e-9);
    return true;
}

bool scene_make(Scene *scene, Pool *pool, const Grid *signals, const SceneOptions *options) {
    *scene = (Scene){.options = *options, .dim = options->project ? 2 : signals->dim};
    if (options->project && signals->dim != 3)
        return FAIL("--project needs a 3-D signal");
    if (options->preferred > 0 && signals->dim != 3)
        return FAIL("--preferred needs a 3-D signal");
    if (wedge_is_set(options->microscope.wedge) && scene->dim != 3)
        return FAIL("--wedge needs 3-D observations");
    if (options->microscope.pixel_size > 0 && scene->dim != 2)
        return FAIL("--ctf needs 2-D observations");
    if (options->ice > 0 && options->microscope.pixel_size == 0)
        return FAIL("--ice needs --ctf");
    bool is_field = options->model == MODEL_MTD;
    if (is_field && !pack_field(scene))
        return false;
    int margin = (int)ceil(options->radius);
    int side = (int)(is_field ? scene->options.field
                              : 2 * (margin + options->max_shift + options->border) + 3);
    int size[3] = {side, side, scene->dim == 3 ? side : 1};
    /* Twice the radius, so that tiles also serve every lag within a copy. */
    scene->tiling = tiling_make(scene->dim, size, 2 * margin, is_field ? (int)options->tile : side);
    int widest = min_int(side, (int)divide_up(side, scene->tiling.parts[0]) + 4 * margin);
    if (pow(widest, scene->dim) > MAX_PATCH_PIXELS)
        return FAIL("a patch of side %d has more than %d pixels", widest, MAX_PATCH_PIXELS);
    for (int index = 0; index < max_int(1, options->classes); index++)
        if (!spline_fit(&signals[index], pool, &scene->splines[index]))
            return false;
    return true;
}

bool scene_signal_power(const Scene *scene, double *power) {
    *power = 1;
    if (!scene->options.project)
        return true;
    const int views = 64;
    double radius = scene->options.radius, squares = 0, inside = 0;
    Box box = box_around_origin(2, (int)radius);
    Pool pool = {0};
    float *image = POOL_NEW(&pool, float, volume_of(box.size));
    for (int view = 0; view < views && image; view++) {
        memset(image, 0, volume_of(box.size) * sizeof *image);
        spline_project(scene->splines, radius, &(Pose){rotation_spread(3, view, views), {0}}, 1,
                       box, image);
        FOR_EACH_POINT (pixel, box) {
            squares += square(image[box_index(&box, pixel)]);
            inside += point_norm(pixel) <= radius;
        }
    }
    pool_free(&pool);
    *power = squares / fmax(1, inside);
    return inside > 0;
}

Setup scene_setup(const Scene *scene) {
    const SceneOptions *options = &scene->options;
    return (Setup){.dim = scene->dim,
                   .model = options->model,
                   .sigma = options->sigma,
                   .has_ctf = options->microscope.pixel_size > 0,
                   .wedge = options->microscope.wedge,
                   .radius = options->radius,
                   .copies_per_pixel =
                       scene->copies ? (double)scene->copies / field_volume(scene) : 0};
}

uint64_t scene_identity(const Scene *scene) {
    const SceneOptions *options = &scene->options;
    double numbers[] = {options->model,         options->radius,    options->sigma,
                        options->concentration, scene->dim,         scene->tiling.field.size[0],
                        (double)scene->copies,  options->separation};
    uint64_t hash = XXH64(numbers, sizeof numbers, (uint64_t)options->seed);
    if (options->jitter > 0 || options->microscope.ramp > 0 ||
        microscope_filters(&options->microscope))
        hash = XXH64(&options->microscope, sizeof options->microscope,
                     XXH64(&options->jitter, sizeof(double), hash));
    if (options->preferred > 0)
        hash = XXH64(&options->preferred, sizeof(double), hash);
    if (options->ice > 0)
        hash = XXH64(&options->ice, sizeof(double), hash + 1);
    if (options->classes > 1 || options->junk > 0)
        hash = XXH64(options->shares, sizeof options->shares,
                     XXH64(&options->junk, sizeof(double), hash));
    for (const Grid *spline = scene->splines;
         spline < scene->splines + max_int(1, options->classes); spline++)
        hash = XXH64(spline->values, volume_of(spline->size) * sizeof(float), hash);
    return hash | 1;
}

static Draw draw_for(const Scene *scene, Purpose purpose, int64_t item, int64_t place) {
    return (Draw){(uint64_t)scene->options.seed, purpose, item, place};
}

static void prefer_view(const Scene *scene, int64_t item, int64_t copy, Rotation *rotation) {
    double uniform[4];
    draw_uniform(draw_for(scene, DRAW_VIEW, item, 2 * copy), uniform);
    if (uniform[0] >= scene->options.preferred)
        return;
    float tilt[2] = {0};
    draw_add_normal(draw_for(scene, DRAW_VIEW, item, 2 * copy + 1), 0, 2, PREFERRED_SPREAD, tilt);
    Rotation tilted = rotation_from_vector((double[]){tilt[0], tilt[1], 0}),
             in_plane = rotation_from_vector((double[]){0, 0, 2 * M_PI * uniform[1]});
    *rotation = rotation_product(&in_plane, &tilted);
}

/* A copy, or junk, whose centre is uniform within `play` of `middle` along each axis. */
static Placed place_copy(const Scene *scene, int64_t item, int64_t copy, const double middle[3],
                         double play) {
    const SceneOptions *options = &scene->options;
    /* The direction of a normal vector is uniform; moving its mean concentrates it. */
    float normal[4] = {(float)options->concentration};
    draw_add_normal(draw_for(scene, DRAW_ROTATION, item, copy), 0, 4, 1, normal);
    double direction[4] = {normal[0], normal[1], normal[2], normal[3]}, uniform[4];
    Pose pose = {rotation_from_direction(scene->splines->dim, direction), {0}};
    if (options->preferred > 0)
        prefer_view(scene, item, copy, &pose.rotation);
    draw_uniform(draw_for(scene, DRAW_SHIFT, item, copy), uniform);
    for (int axis = 0; axis < 3; axis++)
        pose.centre[axis] = axis < scene->dim ? middle[axis] + play * (2 * uniform[axis] - 1) : 0;
    Placed placed = {pose, 1, .copy = copy};
    draw_uniform(draw_for(scene, DRAW_CLASS, item, copy), uniform);
    while (placed.class_number < options->classes &&
           (uniform[0] -= options->shares[placed.class_number - 1]) > 0)
        placed.class_number++;
    if (uniform[1] < options->junk)
        placed.class_number = 0;
    placed.is_empty = uniform[1] < options->junk / 2;
    return placed;
}

static void visit_field(const Scene *scene, int64_t field, Box tile,
                        void (*visit)(void *context, const Placed *placed), void *context) {
    const SceneOptions *options = &scene->options;
    int per_side = scene->cells_per_side;
    double pitch = (double)options->field / per_side, start[4];
    double play = floor(pitch - options->separation * options->radius) / 2; /* whole pixels wide */
    Box lattice = box_of_size((int[]){per_side, per_side, scene->dim == 3 ? per_side : 1});
    Box near = lattice;
    for (int axis = 0; axis < scene->dim; axis++) {
        near.lo[axis] = (int)(tile.lo[axis] / pitch);
        near.size[axis] = (int)((tile.lo[axis] + tile.size[axis]) / pitch) - near.lo[axis] + 1;
    }
    near = box_intersection(near, lattice);
    /* Systematic sampling from a random start fills exactly `copies` cells. */
    draw_uniform(draw_for(scene, DRAW_OCCUPANCY, field, 0), start);
    double share = (double)scene->copies / (double)volume_of(lattice.size);
    FOR_EACH_POINT (cell, near) {
        int64_t copy = (int64_t)box_index(&lattice, cell);
        if (floor(start[0] + share * (double)(copy + 1)) == floor(start[0] + share * (double)copy))
            continue;
        double middle[3];
        for (int axis = 0; axis < 3; axis++)
            middle[axis] = (cell[axis] + 0.5) * pitch - 0.5;
        Placed placed = place_copy(scene, field, copy, middle, play);
        visit(context, &placed);
    }
}

void scene_visit(const Scene *scene, int64_t item, Box tile,
                 void (*visit)(void *context, const Placed *placed), void *context) {
    const SceneOptions *options = &scene->options;
    if (options->model == MODEL_MTD) {
        visit_field(scene, item, tile, visit, context);
        return;
    }
    int centre = scene->tiling.field.size[0] / 2;
    Placed placed = place_copy(scene, item, 0, (double[]){centre, centre, centre},
                               options->model == MODEL_SE ? (double)options->max_shift + 0.5 : 0);
    visit(context, &placed);
}

typedef struct {
    const Scene *scene;
    int64_t item;
    Box tile;
    float *pixels;
} Canvas;

static void paint(void *context, const Placed *placed) {
    const Canvas *canvas = context;
    const Scene *scene = canvas->scene;
    const SceneOptions *options = &scene->options;
    float contrast = 1;
    if (options->jitter > 0)
        draw_add_normal(draw_for(scene, DRAW_CONTRAST, canvas->item, placed->copy), 0, 1,
                        (float)options->jitter, &contrast);
    if (placed->class_number)
        (options->project ? spline_project : spline_paint_scaled)(
            &scene->splines[placed->class_number - 1], options->radius, &placed->pose, contrast,
            canvas->tile, canvas->pixels);
    else if (!placed->is_empty)
        lump_paint(draw_for(scene, DRAW_LUMP, canvas->item, placed->copy), scene->dim,
                   options->radius, placed->pose.centre, options->copy_level, canvas->tile,
                   canvas->pixels);
}

static void paint_copies(const Scene *scene, int64_t item, Box tile, float *pixels) {
    memset(pixels, 0, volume_of(tile.size) * sizeof *pixels);
    scene_visit(scene, item, tile, paint, &(Canvas){scene, item, tile, pixels});
}

static void add_noise(const Scene *scene, Purpose purpose, double sigma, int64_t item, Box tile,
                      float *pixels) {
    int rows = scene->tiling.field.size[1];
    if (sigma > 0)
        FOR_EACH_ROW (start, tile)
            draw_add_normal(draw_for(scene, purpose, item, (int64_t)start[2] * rows + start[1]),
                            start[0], tile.size[0], (float)sigma, pixels + box_index(&tile, start));
}

/* A tile is filtered with its surroundings, so that neighbours agree but for the filter's far
 * tails. */
static bool observe_filtered(const Scene *scene, int64_t item, const Ctf *ctf, Box tile,
                             Transform *transform, float *pixels) {
    const Microscope *microscope = &scene->options.microscope;
    Box wide =
        box_intersection(box_grown(tile, scene->dim, scene->tiling.margin), scene->tiling.field);
    if (!transform_reshape(transform, scene->dim, wide.size, microscope->wedge))
        return false;
    paint_copies(scene, item, wide, transform->values[0]);
    add_noise(scene, DRAW_ICE, scene->options.ice * scene->options.copy_level, item, wide,
              transform->values[0]);
    memset(transform->values[1], 0, transform->pixel_count * sizeof(float));
    add_noise(scene, DRAW_NOISE, scene->options.sigma, item, wide, transform->values[1]);
    microscope_image(microscope, ctf, transform);
    for (int axis = 0; axis < 3; axis++)
        tile.lo[axis] -= wide.lo[axis];
    copy_periodic(transform->values[0], wide.size, tile, pixels);
    return true;
}

static bool observe_tile(const Scene *scene, const Patches *patch, Box tile, Transform *transform) {
    const Microscope *microscope = &scene->options.microscope;
    if (!microscope_filters(microscope)) {
        paint_copies(scene, patch->item, tile, patch->values);
        add_noise(scene, DRAW_NOISE, scene->options.sigma, patch->item, tile, patch->values);
    } else if (!observe_filtered(scene, patch->item, patch->facts ? &patch->facts->ctf : NULL, tile,
                                 transform, patch->values)) {
        return false;
    }
    if (microscope->ramp > 0)
        microscope_add_ramp(microscope, (uint64_t)scene->options.seed, patch->item,
                            scene->tiling.field, tile, patch->values);
    return true;
}

bool scene_observe(const Scene *scene, int64_t most, int threads, Buffer *buffer,
                   Patches *patches) {
    int64_t tiles = tiling_count(&scene->tiling);
    Span *span = &patches->span;
    Box tile = tiling_tile(&scene->tiling, span->first % tiles, patches);
    patches->square = chessboard_square(scene->tiling.field.size);
    span->count = tiles > 1 ? 1 : min_int64(most, patches_per_frame(tile.size));
    patches->item = span->first / tiles;
    if (!buffer_reserve(buffer, (size_t)span->count,
                        sizeof(Facts) + volume_of(tile.size) * sizeof(float)))
        return false;
    Facts *facts = buffer->data;
    patches->values = (float *)(facts + span->count);
    patches->facts = scene->options.microscope.pixel_size > 0 ? facts : NULL;
    for (int64_t i = 0; i < span->count && patches->facts; i++)
        facts[i] = (Facts){
            .ctf = microscope_ctf((uint64_t)scene->options.seed, patches->item + i * span->stride)};
    bool ok = true;
#pragma omp parallel reduction(&& : ok) num_threads(threads) if (span->count > 1)
    {
        Transform transform = {0};
#pragma omp for schedule(dynamic)
        for (int64_t i = 0; i < span->count; i++) {
            Patches patch = patches_slice(patches, i, 1);
            ok = ok && observe_tile(scene, &patch, tile, &transform);
        }
        transform_free(&transform);
    }
    return ok || FAIL("out of memory for the patches");
}
