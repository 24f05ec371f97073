#include "common/core/setup/setup.h"

#include "common/core/base/text.h"
#include "common/core/transfer/ctf.h"

#include <string.h>

const char *const MODEL_NAMES[] = {"so", "se", "mtd", NULL};
const char *const ANCHOR_NAMES[] = {"simplex", "pair", "centre", "peak", NULL};
const char *const STATISTIC_NAMES[] = {"harmonics", "points", "lags", "aligned", NULL};

bool setup_has(const Setup *setup, unsigned parameters) {
    static const unsigned groups[] = {[STATISTIC_HARMONICS] = HAS_ANCHOR | HAS_SHELLS,
                                      [STATISTIC_POINTS] = HAS_ANCHOR | HAS_TUPLES,
                                      [STATISTIC_LAGS] = HAS_TUPLES,
                                      [STATISTIC_ALIGNED] = HAS_REFERENCE};
    return groups[setup->statistic] & parameters;
}

bool setup_check_radius(int dim, double radius) {
    if (radius >= MIN_RADIUS && radius <= max_radius(dim))
        return true;
    return FAIL("the radius must be from %g to %g pixels in %d-D, not %g", MIN_RADIUS,
                max_radius(dim), dim, radius);
}

Spectrum setup_colouring(const Setup *setup) {
    Spectrum gain = spectrum_flat(1);
    for (int knot = 0; knot < KNOTS && setup->is_whitened; knot++)
        gain.at[knot] /= setup->whitening.at[knot];
    return gain;
}

Setup setup_of_result(const Setup *setup) {
    Setup result = {.dim = signal_dim(setup),
                    .model = setup->model,
                    .sigma = SIGMA_UNKNOWN,
                    .radius = setup->radius,
                    .pixel_size = setup->pixel_size,
                    .cut_off = setup->cut_off,
                    .outline = setup->outline,
                    .halves_by_identity = setup->halves_by_identity,
                    .classes = setup->classes,
                    .has_measured_radius = setup->has_measured_radius,
                    .framing = setup->framing};
    memcpy(result.agreements, setup->agreements, sizeof result.agreements);
    memcpy(result.symmetry, setup->symmetry, sizeof result.symmetry);
    return result;
}

void patch_name(const Setup *setup, const Patches *patch, char *name, size_t size) {
    const char *listed = patch_facts(patch)->name, *file = listed        ? listed
                                                           : patch->file ? patch->file
                                                                         : NAMELESS_FILE;
    bool is_one = patch->file_form == FILE_UNKNOWN
                      ? patch->file_item == 0 && (setup->dim == 3 || setup->model == MODEL_MTD)
                      : patch->file_form == FILE_OF_ONE,
         is_numbered = !listed && (!is_one || text_ends_with(file, ".mrcs"));
    *name = '\0';
    if (is_numbered)
        text_append(name, size, "%06lld@", (long long)patch->file_item + 1);
    /* RELION takes these files for one volume unless the name says otherwise. */
    bool needs_format = is_numbered && setup->dim == 2 &&
                        (text_ends_with(file, ".mrc") || text_ends_with(file, ".map") ||
                         text_ends_with(file, ".st"));
    text_append(name, size, "%s%s", file, needs_format ? ":mrcs" : "");
}

Ctf patch_ctf_at(const Patches *patch, double pixel_size, const double place[3]) {
    return ctf_aside(patch_facts(patch)->ctf,
                     pixel_size * (place[0] - patch->corner[0] - patch->size[0] / 2.0),
                     pixel_size * (place[1] - patch->corner[1] - patch->size[1] / 2.0));
}
