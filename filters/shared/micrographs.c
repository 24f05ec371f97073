#include "filters/shared/micrographs.h"

#include "common/cli/exit.h"
#include "common/core/base/limits.h"
#include "formats/files/listing.h"

#include <limits.h>

static bool read_box(Micrographs *micrographs, Raster *raster, int64_t item, Box box) {
    if (volume_of(box.size) > MAX_PATCH_PIXELS)
        return FAIL("it is too large, at %d pixels a row", box.size[0]);
    return buffer_reserve(&micrographs->pixels, volume_of(box.size), sizeof(float)) &&
           raster_read(raster, item, &(int64_t){1}, box, micrographs->pixels.data);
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
        if (!read_box(micrographs, raster, item,
                      (Box){{0, tile_start(periodogram, height, index), 0},
                            {width, periodogram->side, 1}}))
            return false;
        periodogram_add_strip(periodogram, micrographs->pixels.data, width);
    }
    return true;
}

static bool take_item(Micrographs *micrographs, Raster *raster, int64_t item, const char *name,
                      double listed_size) {
    if (micrographs->count++ % micrographs->shard.count != micrographs->shard.index)
        return true;
    double pixel_size = micrographs->pixel_size > 0 ? micrographs->pixel_size
                        : listed_size > 0           ? listed_size
                                                    : raster->pixel_size;
    if (pixel_size == 0)
        die_of_usage("%s does not give its pixel size; add --pixel-size", name);
    if (pixel_size < MIN_CTF_PIXEL || pixel_size > MAX_CTF_PIXEL)
        die_of_usage("%s has pixels of %g angstroms, which is outside %g to %g; give the true size "
                     "with --pixel-size",
                     name, pixel_size, MIN_CTF_PIXEL, MAX_CTF_PIXEL);
    if (!measure(micrographs, raster, item, pixel_size))
        return false;
    micrographs->take(micrographs->context, name, &micrographs->periodogram);
    return true;
}

static bool take_row(void *context, const Listed *listed) {
    return listed->kind == LISTED_MICROGRAPH ? take_item(context, listed->raster, listed->index,
                                                         listed->name, listed->exposure.pixel_size)
                                             : FAIL("it lists particles or picks, not micrographs");
}

static bool take_arrays(Micrographs *micrographs, Raster *raster, const char *path) {
    if (!raster_allow_any_order(raster))
        return false;
    for (int64_t item = 0; item < raster->items; item++) {
        char name[PATH_MAX + 32];
        snprintf(name, sizeof name, "%06lld@%s", (long long)item + 1, path);
        if (!take_item(micrographs, raster, item, raster->items > 1 ? name : path, 0))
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
                                               micrographs, micrographs->pixel_size > 0})
              : take_arrays(micrographs, &raster, path)))
        die("%s: %s", raster.bytes.input.name, failure_message());
    raster_close(&raster);
    catalogue_free(&catalogue);
}

void micrographs_free(Micrographs *micrographs) {
    transform_free(&micrographs->periodogram.transform);
    buffer_free(&micrographs->pixels);
}
