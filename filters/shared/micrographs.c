#include "filters/shared/micrographs.h"

#include "common/cli/exit.h"
#include "common/core/base/limits.h"
#include "filters/shared/file_options.h"
#include "formats/files/listing.h"

#include <limits.h>

static bool read_box(Micrographs *micrographs, Raster *raster, int64_t item, Box box) {
    if (volume_of(box.size) > MAX_PATCH_PIXELS)
        return FAIL("it is too large, at %d pixels a row", box.size[0]);
    size_t count = volume_of(box.size);
    if (!buffer_reserve(&micrographs->pixels, count, sizeof(float)) ||
        !raster_read(raster, item, &(int64_t){1}, box, micrographs->pixels.data))
        return false;
    micrographs->is_bad = first_non_finite(micrographs->pixels.data, count) < count;
    return !micrographs->is_bad ||
           FAIL("it holds NaN, infinity or a value too large for float32; --skip-bad marks such "
                "micrographs as no fit");
}

static bool measure(Micrographs *micrographs, Raster *raster, int64_t item, double pixel_size) {
    Periodogram *periodogram = &micrographs->periodogram;
    int width = raster->size[0], height = raster->size[1];
    if (micrographs->are_spectra)
        return read_box(micrographs, raster, item, box_of_size(raster->size)) &&
               periodogram_from_amplitudes(periodogram,
                                           &(Grid){2, {width, height, 1}, micrographs->pixels.data},
                                           pixel_size);
    if (!periodogram_start(periodogram, raster->size, pixel_size))
        return false;
    for (int index = 0; index < tiles_along(periodogram, height); index++) {
        Box strip = {{0, tile_start(periodogram, height, index), 0}, {width, periodogram->side, 1}};
        if (!read_box(micrographs, raster, item, strip) ||
            !background_reshape(&micrographs->background, &(Setup){.dim = 2, .model = MODEL_MTD},
                                strip.size))
            return false;
        /* A few of them would add more white power than the rings have. */
        mend_hot_pixels(&micrographs->background, 2, micrographs->pixels.data);
        if (!periodogram_add_to_regions(periodogram, micrographs->pixels.data, width, index))
            return false;
    }
    return true;
}

/* An option comes before the table, and the table before a default. */
static double settle(bool *has_warned, const char *option, double given, double listed) {
    if (option_contradicts(given, listed) && !*has_warned) {
        *has_warned = true;
        warning("%s %g is used, but the table gives %g", option, given, listed);
    }
    return isnan(given) ? listed : given;
}

static Ctf optics_of(Micrographs *micrographs, const Optics *listed) {
    const Ctf *given = &micrographs->optics;
    bool *has_warned = micrographs->has_warned_of_optics;
    Ctf ctf = {0};
    ctf.kilovolts = settle(&has_warned[0], "--voltage", given->kilovolts, listed->kilovolts);
    ctf.aberration = settle(&has_warned[1], "--cs", given->aberration, listed->aberration);
    ctf.amplitude_contrast = settle(&has_warned[2], "--amplitude-contrast",
                                    given->amplitude_contrast, listed->amplitude_contrast);
    if (isnan(ctf.amplitude_contrast))
        ctf.amplitude_contrast = USUAL_AMPLITUDE_CONTRAST;
    if (!(ctf.kilovolts >= MIN_VOLTAGE && ctf.kilovolts <= MAX_VOLTAGE && ctf.aberration >= 0 &&
          ctf.aberration <= MAX_ABERRATION && ctf.amplitude_contrast >= 0 &&
          ctf.amplitude_contrast < 1))
        die_of_usage(
            "--voltage and --cs are required, unless a table gives sound optics; try --help");
    return ctf;
}

/* `listed_size` is that of the raster's pixels by its table, or 0. */
static double pixel_size_of(Micrographs *micrographs, const Raster *raster, const char *name,
                            double listed_size) {
    double pixel_size = micrographs->pixel_size > 0 ? micrographs->pixel_size
                        : listed_size > 0           ? listed_size
                                                    : raster->pixel_size;
    if (pixel_size == 0)
        die_of_usage("%s does not give its pixel size; add --pixel-size", name);
    if (pixel_size < MIN_CTF_PIXEL || pixel_size > MAX_CTF_PIXEL)
        die_of_usage("%s has pixels of %g angstroms, which is outside %g to %g; give the true size "
                     "with --pixel-size",
                     name, pixel_size, MIN_CTF_PIXEL, MAX_CTF_PIXEL);
    if (pixel_size == 1 && micrographs->pixel_size + listed_size == 0 &&
        !micrographs->has_warned_of_size) {
        micrographs->has_warned_of_size = true;
        warn_of_placeholder(name);
    }
    return pixel_size;
}

/* `is_aside` says that the raster is a spectrum that the micrograph's row names. */
static bool take_item(Micrographs *micrographs, const Listed *listed, bool is_aside) {
    if (micrographs->count++ % micrographs->shard.count != micrographs->shard.index)
        return true;
    double listed_size = listed->exposure.pixel_size,
           pixel_size =
               pixel_size_of(micrographs, listed->raster, listed->name, is_aside ? 0 : listed_size);
    Facts facts = listed->facts;
    facts.name = listed->name;
    facts.ctf = optics_of(micrographs, &listed->optics);
    facts.pixel_size = is_aside ? listed_size : pixel_size;
    micrographs->is_bad = false;
    if (!measure(micrographs, listed->raster, listed->index, pixel_size) &&
        !(micrographs->is_bad && micrographs->skips_bad))
        return false;
    micrographs->take(micrographs->context, &facts,
                      micrographs->is_bad ? NULL : &micrographs->periodogram);
    return true;
}

static bool take_row(void *context, const Listed *listed) {
    Micrographs *micrographs = context;
    return listed->kind == LISTED_MICROGRAPH
               ? take_item(micrographs, listed,
                           micrographs->are_spectra && star_value(listed->star, "CtfPowerSpectrum"))
               : FAIL("it lists particles or picks, not micrographs");
}

static bool take_arrays(Micrographs *micrographs, Raster *raster, const char *path) {
    if (!raster_allow_any_order(raster))
        return false;
    for (int64_t item = 0; item < raster->items; item++) {
        char name[PATH_MAX + 32];
        snprintf(name, sizeof name, "%06lld@%s", (long long)item + 1, path);
        Listed listed = {
            .name = raster->items > 1 ? name : path,
            .raster = raster,
            .index = item,
            .optics = {.kilovolts = NAN, .aberration = NAN, .amplitude_contrast = NAN}};
        if (!take_item(micrographs, &listed, false))
            return false;
    }
    bool more;
    return raster_next(raster, &more) &&
           (!more || FAIL("another array follows the first, and a table cannot name it; give each "
                          "a file of its own"));
}

void micrographs_read(Micrographs *micrographs, const char *path) {
    micrographs->reading.dim = 2;
    micrographs->reading.is_tiled = true;
    Raster raster;
    Catalogue catalogue = {0};
    if (!raster_open(&raster, path, &micrographs->reading) ||
        !(raster.is_table
              ? listing_read(&raster.bytes,
                             &(ListingOptions){micrographs->reading, &catalogue, take_row,
                                               micrographs, micrographs->pixel_size,
                                               .reads_spectra = micrographs->are_spectra})
              : take_arrays(micrographs, &raster, path)))
        die("%s: %s", raster.bytes.input.name, failure_message());
    raster_close(&raster);
    catalogue_free(&catalogue);
}

void micrographs_free(Micrographs *micrographs) {
    periodogram_free(&micrographs->periodogram);
    buffer_free(&micrographs->pixels);
    buffer_free(&micrographs->background.mask);
}
