#include "filters/shared/pick_check.h"

#include "common/cli/exit.h"
#include "common/core/base/text.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_PICKS = 3000, PICKS_PER_LOOK = 100, MOST_CELLS = 1 << 24, MOST_STRIP_PIXELS = 1 << 26 };
/* Among all the readings, noise reaches a strength of about 6. A better one must also be the second
 * times as strong, which no shift of true picks is. The check ends early at the third. */
#define CLEAR_STRENGTH 12.0
#define BETTER_FACTOR 3.0
#define AMPLE_STRENGTH 50.0
/* So many picks that stay under this strength are fainter than a picker could find. */
enum { ENOUGH_PICKS = 200 };
#define NOISE_STRENGTH 2.5

static bool parse_step(Remapping *remapping, char *step) {
    const char *name = strsep(&step, "="), *first = strsep(&step, ":");
    if (strcmp(name, "scale") == 0)
        return first && !step && text_to_real(first, &remapping->scale) && remapping->scale > 0;
    if (strcmp(name, "shift") == 0)
        return step && text_to_real(first, &remapping->shift[0]) &&
               text_to_real(step, &remapping->shift[1]);
    int choice = text_choice(name, (const char *const[]){"flip-x", "flip-y", "swap", NULL});
    if (choice >= 0)
        *(choice == 2 ? &remapping->swaps : &remapping->flips[choice]) = true;
    return choice >= 0 && !first;
}

bool remapping_parse(Remapping *remapping, const char *text) {
    char copy[256], *rest = copy;
    bool ok = snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy;
    for (char *step; ok && (step = strsep(&rest, ","));)
        ok = parse_step(remapping, step);
    return ok || FAIL("--coordinates takes scale=F, swap, flip-x, flip-y or shift=X:Y, with commas "
                      "between them; not '%.200s'",
                      text);
}

static void describe_remapping(const Remapping *remapping, char *text, size_t size) {
    char steps[128] = "";
    if (remapping->scale > 0 && remapping->scale != 1)
        text_append(steps, sizeof steps, ",scale=%.6g", remapping->scale);
    text_append(steps, sizeof steps, "%s%s%s", remapping->swaps ? ",swap" : "",
                remapping->flips[0] ? ",flip-x" : "", remapping->flips[1] ? ",flip-y" : "");
    if (remapping->shift[0] != 0 || remapping->shift[1] != 0)
        text_append(steps, sizeof steps, ",shift=%g:%g", remapping->shift[0], remapping->shift[1]);
    snprintf(text, size, "they would fit with %s--coordinates%s%s", *steps ? "" : "no ",
             *steps ? " " : "", steps + (*steps != '\0'));
}

static bool has_better_reading(const PickFit *fit) {
    double best = reading_strength(fit, strongest_reading(fit));
    return best > CLEAR_STRENGTH && best > BETTER_FACTOR * reading_strength(fit, fit->readings);
}

void pick_check_conclude(PickCheck *check) {
    const PickFit *fit = check->fit;
    char advice[256] = "";
    if (fit && has_better_reading(fit))
        describe_remapping(&strongest_reading(fit)->remapping, advice, sizeof advice);
    if (*check->fault)
        die("%s%s%s", check->fault, *advice ? "; " : "", advice);
    if (*advice)
        warning("the picks miss the particles; %s", advice);
    else if (fit && fit->picks >= ENOUGH_PICKS &&
             reading_strength(fit, fit->readings) < NOISE_STRENGTH)
        warning(
            "the picks miss the particles, or those are very faint: the mean of the first %lld "
            "shows only noise, and no flip, swap, scale or shift of the coordinates does better",
            (long long)fit->picks);
    pool_free(&check->pool);
    check->fit = NULL;
    check->is_done = true;
}

static bool read_coarse(const Listed *pick, int cell, Grid *coarse) {
    int width = cell * coarse->size[0];
    Buffer strip = {0};
    bool ok = buffer_reserve(&strip, (size_t)width * (size_t)cell, sizeof(float));
    for (int row = 0; row < coarse->size[1] && ok; row++) {
        const float *next = strip.data;
        float *totals = coarse->values + (size_t)row * coarse->size[0];
        ok = raster_read(pick->raster, pick->index, &(int64_t){1},
                         (Box){{0, row * cell, 0}, {width, cell, 1}}, strip.data);
        for (int y = 0; y < cell && ok; y++)
            for (int x = 0; x < coarse->size[0]; x++)
                for (int step = 0; step < cell; step++)
                    totals[x] += *next++;
    }
    buffer_free(&strip);
    return ok;
}

/* Sets NULL for a micrograph that there is no room for. */
static bool find_coarse(PickCheck *check, const Listed *pick, const Grid **found) {
    *found = NULL;
    for (int i = 0; i < check->micrograph_count; i++)
        if (check->micrographs[i].item == pick->facts.parent_item)
            *found = &check->micrographs[i].coarse;
    int cell = check->fit->cell;
    Grid coarse = {2, {pick->raster->size[0] / cell, pick->raster->size[1] / cell, 1}, NULL};
    size_t cells = volume_of(coarse.size);
    if (*found || !cells || check->micrograph_count == CHECKED_MICROGRAPHS ||
        check->cells + cells > MOST_CELLS ||
        (double)cell * pick->raster->size[0] > MOST_STRIP_PIXELS)
        return true;
    if (!(coarse.values = POOL_NEW(&check->pool, float, cells)) ||
        !read_coarse(pick, cell, &coarse) || !pick_fit_prepare(check->fit, &coarse))
        return false;
    check->cells += cells;
    check->micrographs[check->micrograph_count].item = pick->facts.parent_item;
    check->micrographs[check->micrograph_count].coarse = coarse;
    *found = &check->micrographs[check->micrograph_count++].coarse;
    return true;
}

bool pick_check_add(PickCheck *check, const Listed *pick, double radius) {
    if (check->is_done || pick->raster->dim != 2)
        return true;
    if (!check->fit) {
        if (!(check->fit = POOL_NEW(&check->pool, PickFit, 1)))
            return false;
        pick_fit_init(check->fit, &check->remapping, radius,
                      pick->exposure.pixel_size > 0 ? pick->exposure.pixel_size
                                                    : pick->raster->pixel_size);
    }
    PickFit *fit = check->fit;
    const Grid *coarse;
    if (!find_coarse(check, pick, &coarse))
        return false;
    if (!coarse)
        return true;
    double place[3] = {pick->coordinates[0] - pick->origin[0],
                       pick->coordinates[1] - pick->origin[1], 0};
    pick_fit_add(fit, coarse, pick->raster->size, place);
    if (fit->picks == MOST_PICKS ||
        (fit->picks % PICKS_PER_LOOK == 0 &&
         reading_strength(fit, strongest_reading(fit)) > AMPLE_STRENGTH))
        pick_check_conclude(check);
    return true;
}
