#include "formats/page/results.h"

#include "common/data/doubt.h"
#include "common/pictures/surface.h"
#include "common/sharpen/local.h"
#include "formats/files/sheet.h"
#include "formats/page/plots.h"
#include "formats/page/verdict.h"

enum { GAP = 8, LABEL = 18, PLOT_HEIGHT = 340, PLOT_WIDTH = 640 };
/* A shaded picture has this many pixels for each of the page, so that it stays sharp when enlarged.
 */
#define SURFACE_DETAIL 1.25
enum { LEAST_CLASS_COLUMNS = 4, MOST_CLASS_COLUMNS = 8 };

/* Square cells in rows, each with room for some lines of labels below it. */
typedef struct {
    int columns, labels;
} Gallery;

static Rectangle cell_of(Gallery gallery, int index) {
    double pitch = (double)(DOCUMENT_WIDTH + GAP) / gallery.columns;
    int row = index / gallery.columns;
    return (Rectangle){index % gallery.columns * pitch, row * (pitch + gallery.labels * LABEL),
                       pitch - GAP, pitch - GAP};
}

static FILE *start_gallery(Document *document, Gallery gallery, int count) {
    Rectangle last = cell_of(gallery, count - 1);
    return document_start_figure(document, last.y + last.height + gallery.labels * LABEL + GAP);
}

#define LABEL_CELL(file, cell, line, ...)                                                          \
    svg_text(file, (cell).x + (cell).width / 2, (cell).y + (cell).height + (line)*LABEL,           \
             SVG_CENTRED, __VA_ARGS__)

/* The periods that the two ends of the tints stand for. */
typedef struct {
    double finest, coarsest;
} TintRange;

static bool draw_surface(FILE *file, Rectangle cell, const Surface *surface, TintRange range,
                         const double degrees[3]) {
    Pool pool = {0};
    Picture picture = {.high = 1, .palette = surface->tints ? PALETTE_TINTED : PALETTE_CLAY};
    Grid tints;
    int side = (int)(SURFACE_DETAIL * cell.width);
    bool ok =
        grid_new_cube(&picture.image, &pool, 2, side) && grid_new_cube(&tints, &pool, 2, side);
    Rotation view = rotation_from_angles(degrees);
    if (ok)
        surface_draw(surface, &view, &picture.image, surface->tints ? tints.values : NULL);
    for (int i = 0; i < side * side && ok && surface->tints; i++)
        picture.image.values[i] =
            tinted_shade((tints.values[i] - range.finest) / (range.coarsest - range.finest),
                         picture.image.values[i]);
    ok = ok && svg_picture(file, cell, &picture);
    pool_free(&pool);
    return ok;
}

/* It covers two deviations of the molecule's periods, and is wide enough that chance does not look
 * like a difference. */
static TintRange range_within(const Surface *surface) {
    const double least_share = 0.15;
    double count = 1e-9, total = 0, squares = 0;
    for (size_t i = 0; i < volume_of(surface->map->size); i++)
        if (surface->sign * surface->map->values[i] > surface->level) {
            double own = log((double)surface->tints->values[i]);
            count++;
            total += own;
            squares += own * own;
        }
    double mean = total / count,
           reach = fmax(least_share, 2 * sqrt(fmax(0, squares / count - mean * mean)));
    return (TintRange){exp(mean - reach), exp(mean + reach)};
}

static const struct {
    double degrees[3];
    const char *name;
} SIDES[] = {{{0, 0, 0}, "along z"}, {{0, 90, 0}, "along x"}, {{45, 54.7, 0}, "along a diagonal"}};

/* With an average, they are coloured by its local resolution. */
static bool draw_surfaces(Document *document, const Setup *setup, const Grid *map,
                          const Average *average) {
    Pool pool = {0};
    Surface surface;
    Grid periods;
    TintRange range = {0};
    bool ok = surface_init(&surface, &pool, map, setup->radius) &&
              (!average || measure_local_resolution(setup, average, &pool, &periods));
    if (ok && average) {
        surface.tints = &periods;
        range = range_within(&surface);
        document_text(document, TEXT_BODY,
                      "The colour is the local resolution: blue is %s, white %s and red %s.",
                      period_phrase(setup, range.finest).text,
                      period_phrase(setup, (range.finest + range.coarsest) / 2).text,
                      period_phrase(setup, range.coarsest).text);
    }
    Gallery gallery = {sizeof SIDES / sizeof *SIDES, 1};
    FILE *file = start_gallery(document, gallery, gallery.columns);
    for (int i = 0; i < gallery.columns && ok; i++) {
        Rectangle cell = cell_of(gallery, i);
        ok = draw_surface(file, cell, &surface, range, SIDES[i].degrees);
        LABEL_CELL(file, cell, 1, "%s", SIDES[i].name);
    }
    svg_scale_bar(file, cell_of(gallery, 0), 2 * setup->radius * setup->pixel_size);
    document_end_figure(document);
    pool_free(&pool);
    return ok;
}

static bool draw_slices(Document *document, const Grid *map, double pixel_size) {
    Gallery gallery = {6, 1};
    FILE *file = start_gallery(document, gallery, gallery.columns);
    Sheet sheet = {0};
    bool ok = sheet_add(&sheet, map);
    for (int i = 0; i < sheet.panel_count && ok; i++) {
        Rectangle cell = cell_of(gallery, i);
        Picture picture = picture_of(&sheet.panels[i]);
        ok = svg_picture(file, cell, &picture);
        LABEL_CELL(file, cell, 1, "%s %c", i < 3 ? "central slice across" : "projection along",
                   "zyx"[i % 3]);
    }
    svg_scale_bar(file, cell_of(gallery, 0), map->size[0] * pixel_size);
    document_end_figure(document);
    sheet_free(&sheet);
    return ok;
}

static bool draw_views(Document *document, const ViewAverages *views) {
    document_text(document, TEXT_HEADING, "The data beside the map");
    document_text(document, TEXT_BODY,
                  "Above are the means of the copies within %.0f\u00b0 of the commonest views, and "
                  "below are the map's projections, filtered alike. "
                  "The copies were aligned to the map, so some likeness is to be expected. A clear "
                  "feature that only one row has shows a wrong map.",
                  views->tolerance * 180 / M_PI);
    Gallery gallery = {MOST_VIEWS, 0};
    Rectangle last = cell_of(gallery, MOST_VIEWS);
    FILE *file = document_start_figure(document, last.y + last.height + 2 * LABEL + GAP);
    bool ok = true;
    for (int i = 0; i < views->count && ok; i++) {
        const ViewAverage *view = &views->at[i];
        Rectangle below = cell_of(gallery, MOST_VIEWS + i);
        Picture mean = picture_of(&view->mean), projection = picture_of(&view->projection);
        ok = svg_picture(file, cell_of(gallery, i), &mean) && svg_picture(file, below, &projection);
        LABEL_CELL(file, below, 1, "%d %s", view->count, view->count > 1 ? "copies" : "copy");
        LABEL_CELL(file, below, 2, "correlation %.2f", view->correlation);
    }
    document_end_figure(document);
    return ok;
}

static bool draw_map(const Page *page, int index, Document *document) {
    const Setup *setup = page->setup;
    const Average *average = &page->averages[index],
                  *sharpened = page->sharpened ? &page->sharpened[index] : NULL;
    if (setup->classes)
        document_text(document, TEXT_HEADING, "Class %d%s: %.1f%%, at %s", class_number(index),
                      sharpened ? ", sharpened" : "", 100 * average->share,
                      resolution_phrase(setup, average).text);
    else
        document_text(document, TEXT_HEADING, sharpened ? "The map, sharpened" : "The map");
    const Grid *map = &(sharpened ? sharpened : average)->signal;
    if (!draw_surfaces(document, setup, map, page->shows_local_resolution ? average : NULL) ||
        !draw_slices(document, map, setup->pixel_size))
        return false;
    Average measured = *average;
    ConeRange cones;
    if (!average_measure_cones(&measured, setup->radius, NULL, &cones))
        return false;
    bool has_spread = page->spreads[index].total > 0 && !page->has_other_classes;
    document_text(document, TEXT_HEADING,
                  has_spread ? "Resolution and viewing directions" : "Resolution");
    document_text(document, TEXT_BODY,
                  "The curve is the Fourier shell correlation (FSC) of the two halves. The band "
                  "round it goes from the best direction, with %s, to the worst, with %s.%s",
                  period_phrase(setup, average_best_resolution(&measured)).text,
                  period_phrase(setup, average_worst_resolution(&measured)).text,
                  has_spread ? " The disc shows from where the copies were seen, with z at its "
                               "middle and rings 30\u00b0 apart. If a few directions hold most of "
                               "them, the map may be smeared along those."
                             : "");
    FILE *file = document_start_figure(document, PLOT_HEIGHT);
    plot_cones(file, (Rectangle){0, 0, PLOT_WIDTH, PLOT_HEIGHT}, &cones, average->signal.size[0]);
    plot_correlations(file, (Rectangle){0, 0, PLOT_WIDTH, PLOT_HEIGHT}, setup, average, 1,
                      sharpened);
    bool ok =
        !has_spread ||
        plot_view_spread(file, (Rectangle){PLOT_WIDTH, 0, DOCUMENT_WIDTH - PLOT_WIDTH, PLOT_HEIGHT},
                         &page->spreads[index]);
    document_end_figure(document);
    return ok &&
           (!page->views || !page->views[index].count || draw_views(document, &page->views[index]));
}

static bool draw_class(FILE *file, Rectangle cell, const Setup *setup, const Grid *signal) {
    Picture picture = picture_of(signal);
    Pool pool = {0};
    Surface surface;
    bool ok = signal->dim == 2
                  ? svg_picture(file, cell, &picture)
                  : surface_init(&surface, &pool, signal, setup->radius) &&
                        draw_surface(file, cell, &surface, (TintRange){0}, SIDES->degrees);
    if (cell.x == 0 && cell.y == 0)
        svg_scale_bar(file, cell,
                      setup->pixel_size * (signal->dim == 2 ? signal->size[0] : 2 * setup->radius));
    pool_free(&pool);
    return ok;
}

static bool draw_classes(const Page *page, Document *document) {
    const Setup *setup = page->setup;
    document_text(document, TEXT_HEADING, "The classes");
    document_text(
        document, TEXT_BODY,
        "Below each are its number, its share of all items, its copies and its resolution.");
    Gallery gallery = {max_int(LEAST_CLASS_COLUMNS, min_int(MOST_CLASS_COLUMNS, setup->classes)),
                       3};
    FILE *file = start_gallery(document, gallery, setup->classes);
    bool ok = true;
    for (int index = 0; index < setup->classes && ok; index++) {
        const Average *average = &page->averages[index];
        Rectangle cell = cell_of(gallery, index);
        Doubt doubt = doubt_of(setup, average);
        ok = draw_class(file, cell, setup, &average->signal);
        LABEL_CELL(file, cell, 1, "%d: %.1f%%", class_number(index), 100 * average->share);
        LABEL_CELL(file, cell, 2, "%s copies", count_phrase(average->copies).text);
        LABEL_CELL(file, cell, 3, "%s%s",
                   doubt == EMPTY ? "empty" : resolution_phrase(setup, average).text,
                   doubt > EMPTY ? ", doubtful" : "");
    }
    document_end_figure(document);
    return ok;
}

static bool draw_images(const Page *page, Document *document) {
    const Setup *setup = page->setup;
    const Average *sharpened = setup->classes ? NULL : page->sharpened;
    document_text(document, TEXT_HEADING,
                  setup->classes ? "Resolution"
                  : sharpened    ? "The average, sharpened"
                                 : "The average");
    document_text(document, TEXT_BODY,
                  setup->classes
                      ? "Each curve is the Fourier ring correlation (FRC) of the two halves of a "
                        "class. The first class has the thick one."
                      : "The curve is the Fourier ring correlation (FRC) of the two halves.");
    double side = DOCUMENT_WIDTH - PLOT_WIDTH - GAP, left = setup->classes ? 0 : side + GAP;
    FILE *file = document_start_figure(document, side);
    plot_correlations(file, (Rectangle){left, 0, PLOT_WIDTH, side}, setup, page->averages,
                      class_count(setup), sharpened);
    bool ok = setup->classes || draw_class(file, (Rectangle){0, 0, side, side}, setup,
                                           &(sharpened ? sharpened : page->averages)->signal);
    document_end_figure(document);
    return ok;
}

bool draw_results(const Page *page, Document *document) {
    bool ok = !page->setup->classes || draw_classes(page, document);
    if (page->setup->dim == 2)
        return ok && draw_images(page, document);
    for (int index = 0; index < class_count(page->setup) && ok; index++)
        ok = average_is_empty(&page->averages[index]) || draw_map(page, index, document);
    return ok;
}
