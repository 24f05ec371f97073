#include "formats/page/excerpts.h"

#include "common/defocus/fit.h"
#include "common/defocus/tuning.h"

#include <string.h>

/* In radii: the most of a field that is shown, across and in depth. */
enum { SHOWN_SIDE = 26, SHOWN_DEPTH = 3 };
/* In radii: the period at which smoothing has left 1/e. */
#define SMOOTHING 0.35
enum { GAP = 8, PANEL = (DOCUMENT_WIDTH - GAP) / 2 };

static bool add_excerpt(Excerpts *excerpts, const Setup *setup, const Patches *patch) {
    Excerpt *excerpt = &excerpts->at[excerpts->count++];
    Box whole = box_of_size(patch->size), part = whole;
    for (int axis = 0; axis < 3 && excerpts->are_fields; axis++)
        part.size[axis] = min_int(part.size[axis],
                                  (int)(excerpts->radius * (axis < 2 ? SHOWN_SIDE : SHOWN_DEPTH)));
    const Facts *facts = patch_facts(patch);
    *excerpt =
        (Excerpt){patch_listed_item(patch), part,
                  .image = {2,
                            {part.size[0], part.size[1], 1},
                            POOL_NEW(&excerpts->pool, float, (part.size[0] * part.size[1]))}};
    if (!excerpt->image.values)
        return false;
    FOR_EACH_POINT (pixel, part)
        excerpt->image.values[pixel[1] * part.size[0] + pixel[0]] +=
            patch->values[box_index(&whole, pixel)];
    for (int axis = 0; axis < 3; axis++)
        excerpt->box.lo[axis] =
            patch->corner[axis] + (int)lround(fmax(-MAX_SIDE, fmin(MAX_SIDE, facts->corner[axis])));
    /* Unwhitened and smoothed, so that the eye has a chance. */
    Spectrum gain = setup_colouring(setup);
    for (int knot = 0; knot < KNOTS; knot++)
        gain.at[knot] *= exp(-square(SMOOTHING * excerpts->radius * knot_frequency(knot)));
    return filter_grid(&excerpt->image, &gain);
}

static bool start_spectrum(Excerpts *excerpts, const Setup *setup, const Patches *field) {
    const char *name = patch_facts(field)->name ? field->facts->name : field->file;
    snprintf(excerpts->name, sizeof excerpts->name, "%s", name ? name : "");
    if (!setup->has_ctf || setup->dim != 2 ||
        min_int(field->size[0], field->size[1]) < LEAST_MICROGRAPH ||
        setup->pixel_size < MIN_CTF_PIXEL || setup->pixel_size > MAX_CTF_PIXEL ||
        field->facts->ctf.defocus_v <= 0 || field->facts->ctf.defocus_u <= 0)
        return true;
    excerpts->ctf = field->facts->ctf;
    excerpts->colouring = setup_colouring(setup);
    return periodogram_start(&excerpts->periodogram, field->size, setup->pixel_size);
}

static void add_to_spectrum(const Periodogram *periodogram, const Patches *tile) {
    int width = tile->size[0], height = tile->size[1];
    if (!periodogram->side || min_int(width, height) < periodogram->side)
        return;
    for (int index = 0; index < tiles_along(periodogram, height); index++)
        periodogram_add_strip(periodogram,
                              tile->values + (size_t)tile_start(periodogram, height, index) * width,
                              width);
}

bool excerpts_add(Excerpts *excerpts, const Setup *setup, const Patches *patch) {
    excerpts->are_fields = setup->model == MODEL_MTD;
    excerpts->pixel_size = setup->pixel_size;
    bool has_room = excerpts->count < (excerpts->are_fields ? 1 : MOST_EXCERPTS);
    if (has_room && !patch_is_blank(patch)) {
        if (!add_excerpt(excerpts, setup, patch))
            return false;
        if (excerpts->are_fields && !start_spectrum(excerpts, setup, patch))
            return false;
    }
    if (patch->item == excerpts->at->item)
        add_to_spectrum(&excerpts->periodogram, patch);
    return true;
}

bool excerpts_mark(Excerpts *excerpts, int64_t item, const Copy *copy) {
    int pixel[3];
    for (int axis = 0; axis < 3; axis++)
        pixel[axis] = (int)lround(fmax(-MAX_SIDE, fmin(MAX_SIDE, copy->pose.centre[axis])));
    for (Excerpt *excerpt = excerpts->at;
         excerpt < excerpts->at + excerpts->count && copy->class_index != JUNK; excerpt++)
        if (excerpt->item == item && box_holds(&excerpt->box, pixel) &&
            !copies_add(&excerpt->copies, copy))
            return false;
    return true;
}

/* A smoothed image loses nothing by dropping pixels that the page has no room for. */
static bool thin_out(const Grid *image, int stride, Pool *pool, Picture *picture) {
    Grid thin = {
        2,
        {(int)divide_up(image->size[0], stride), (int)divide_up(image->size[1], stride), 1},
        NULL};
    size_t count = volume_of(thin.size);
    if (!(thin.values = POOL_NEW(pool, float, count)))
        return false;
    Box box = box_of_size(thin.size);
    double mean = 0;
    FOR_EACH_POINT (pixel, box) {
        float value = image->values[((size_t)pixel[1] * image->size[0] + pixel[0]) * stride];
        thin.values[box_index(&box, pixel)] = value;
        mean += value / (double)count;
    }
    double range = 3 * sqrt(fmax(0, mean_square(thin.values, count) - square(mean)));
    *picture = (Picture){thin, mean - range, mean + range, PALETTE_GREY};
    return true;
}

static bool draw_excerpt(FILE *file, const Excerpts *excerpts, int index, double pitch) {
    const Excerpt *excerpt = &excerpts->at[index];
    double radius = excerpts->radius, x = index * pitch, side = pitch - GAP;
    const int *size = excerpt->image.size;
    double scale = side / max_int(size[0], size[1]);
    Rectangle place = {0, 0, scale * size[0], scale * size[1]};
    fprintf(file, "<svg x=\"%g\" width=\"%g\" height=\"%g\">\n", x, place.width, place.height);
    Pool pool = {0};
    Picture picture;
    bool ok = thin_out(&excerpt->image, max_int(1, (int)fmin(1 / scale, SMOOTHING * radius / 3)),
                       &pool, &picture) &&
              svg_picture(file, place, &picture);
    pool_free(&pool);
    for (int i = 0; i < excerpt->copies.count; i++) {
        const Copy *copy = (const Copy *)excerpt->copies.list.data + i;
        fprintf(file,
                "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\" fill=\"none\" stroke=\"#ffb000\" "
                "opacity=\"%.2f\"/>\n",
                scale * (copy->pose.centre[0] - excerpt->box.lo[0] + 0.5),
                scale * (copy->pose.centre[1] - excerpt->box.lo[1] + 0.5), scale * radius,
                0.3 + 0.7 * fmax(0, fmin(1, copy->probability)));
    }
    svg_scale_bar(file, place, index ? 0 : size[0] * excerpts->pixel_size);
    fputs("</svg>\n", file);
    return ok;
}

/* Whitening has flattened the first rings, so it is undone. */
static bool draw_ctf(FILE *file, const Excerpts *excerpts) {
    Pool pool = {0};
    Periodogram periodogram = excerpts->periodogram;
    const Transform *transform = &periodogram.transform;
    Picture picture = {.low = -1, .high = 1};
    periodogram.power = POOL_NEW(&pool, float, transform->count);
    for (size_t i = 0; i < transform->count && periodogram.power; i++)
        periodogram.power[i] = excerpts->periodogram.power[i] *
                               (float)square(spectrum_at(&excerpts->colouring, transform->ring[i]));
    bool ok = periodogram.power && grid_new_cube(&picture.image, &pool, 2, PANEL) &&
              draw_known_ctf(&periodogram, &excerpts->ctf, &picture.image) &&
              svg_picture(file, (Rectangle){PANEL + GAP, 0, PANEL, PANEL}, &picture);
    pool_free(&pool);
    return ok;
}

static void explain(const Excerpts *excerpts, Document *document) {
    if (!excerpts->are_fields) {
        document_text(document, TEXT_BODY,
                      "These are the first items, smoothed. A circle marks each copy that was "
                      "found; junk has none.");
        return;
    }
    document_text(document, TEXT_BODY,
                  "This is a corner of %s, smoothed, with a circle on each pick.",
                  *excerpts->name ? excerpts->name : "the first field");
    const Ctf *ctf = &excerpts->ctf;
    if (excerpts->periodogram.side)
        document_text(
            document, TEXT_BODY,
            "Beside it is its spectrum (upper left), that averaged along the rings (lower left), "
            "and the CTF that was used (right), "
            "with a defocus of %.2f and %.2f \u00b5m at %.0f\u00b0. The rings should meet.",
            ctf->defocus_u / 1e4, ctf->defocus_v / 1e4, ctf->angle);
}

bool excerpts_draw(const Excerpts *excerpts, Document *document) {
    if (excerpts->count == 0)
        return true;
    document_text(document, TEXT_HEADING, excerpts->are_fields ? "The picks" : "The data");
    explain(excerpts, document);
    double pitch =
        excerpts->are_fields ? PANEL + GAP : (double)(DOCUMENT_WIDTH + GAP) / MOST_EXCERPTS;
    FILE *file = document_start_figure(document, pitch - GAP);
    bool ok = !excerpts->periodogram.side || draw_ctf(file, excerpts);
    for (int i = 0; i < excerpts->count && ok; i++)
        ok = draw_excerpt(file, excerpts, i, pitch);
    document_end_figure(document);
    return ok;
}

void excerpts_free(Excerpts *excerpts) {
    for (int index = 0; index < excerpts->count; index++)
        buffer_free(&excerpts->at[index].copies.list);
    periodogram_free(&excerpts->periodogram);
    pool_free(&excerpts->pool);
}
