#include "filters/shared/import.h"

#include "common/cli/paths.h"
#include "common/cli/progress.h"
#include "formats/files/listing.h"

static bool emit(void *context, const Patches *patches) {
    Import *import = context;
    progress_show(import->importer.emitted, import->writer.header.expected, "patches");
    require(write_patches(&import->writer, patches));
    return true;
}

static void start_output(Import *import, const Raster *raster, double pixel_size, bool has_ctf,
                         bool is_only_array) {
    Setup *setup = &import->setup;
    setup->dim = raster->dim;
    setup->has_ctf = has_ctf;
    if (wedge_is_set(setup->wedge) && setup->dim != 3)
        die_of_usage("--wedge is for volumes, but these are images; see --dim");
    if (setup->radius > 0)
        require_usage(setup_check_radius(setup->dim, setup->radius));
    int bin = (int)import->importer.options.bin;
    Header header = {.setup = *setup, .binning = bin, .stored_side = raster->size[0]};
    header.setup.pixel_size = bin * (setup->pixel_size > 0 ? setup->pixel_size : pixel_size);
    if (has_ctf && header.setup.pixel_size == 0)
        die("the table has a CTF but no pixel size; give --pixel-size");
    if (setup->sigma > 0)
        header.setup.sigma /= pow(bin, setup->dim / 2.0);
    if (is_only_array)
        header.expected = importer_expected(&import->importer, raster);
    import->importer.emit = emit;
    import->importer.context = import;
    open_output(&import->writer, &import->command, header, KIND_OBSERVATIONS);
}

/* Starts the output with the first array, and holds later ones to it. */
static bool admit(Import *import, const Raster *raster, double pixel_size, bool has_ctf,
                  bool is_only_array) {
    if (!import->writer.sequence)
        start_output(import, raster, pixel_size, has_ctf, is_only_array);
    const Setup *first = &import->writer.header.setup;
    if (raster->dim != first->dim)
        return FAIL(
            "it seems to hold %s, but the first array %s; --dim says which all of them hold",
            raster->dim == 2 ? "images" : "a volume", first->dim == 2 ? "images" : "a volume");
    if (has_ctf != first->has_ctf)
        return FAIL("it has %s CTF, unlike the first file", has_ctf ? "a" : "no");
    double first_size = first->pixel_size / (double)import->importer.options.bin;
    if (import->setup.pixel_size > 0 || first_size == 0 || pixel_size == 0 ||
        fabs(pixel_size / first_size - 1) <= 0.01)
        return true;
    if (has_ctf)
        return FAIL(
            "its pixel size is %g, but that of the first item is %g; rescale them to one size",
            pixel_size, first_size);
    warning("%s: its pixel size is %g, but that of the first file is %g", raster->bytes.input.name,
            pixel_size, first_size);
    return true;
}

static bool import_arrays(Import *import, Raster *raster) {
    for (bool more = true; more;)
        if (!admit(import, raster, raster->pixel_size, false, import->command.file_count <= 1) ||
            !importer_run(&import->importer, raster) || !raster_next(raster, &more))
            return false;
    return true;
}

static bool import_row(Import *import, const Listed *listed) {
    if (listed->is_micrograph && !import->has_model && !import->writer.sequence) {
        import->setup.model = MODEL_MTD;
        import->importer.options.are_fields = true;
    }
    Facts facts = listed->facts;
    for (int axis = 0, bin = (int)import->importer.options.bin; axis < listed->raster->dim;
         axis++) {
        int middle = listed->raster->size[axis] / bin / 2;
        facts.pose.centre[axis] = middle - listed->origin[axis] / bin;
    }
    claim_input(listed->raster->bytes.input.name, NULL);
    return admit(import, listed->raster,
                 listed->pixel_size > 0 ? listed->pixel_size : listed->raster->pixel_size,
                 listed->has_ctf, false) &&
           importer_run_item(&import->importer, listed->raster, listed->index, &facts);
}

static bool import_table(Import *import, Bytes *bytes) {
    Pool pool = {0};
    Listing *listing = POOL_NEW(&pool, Listing, 1);
    if (!listing)
        return false;
    listing->options = import->reading;
    listing->star.bytes = bytes;
    import->importer.table_source = 0;
    import->importer.table_patches = 0;
    Listed listed;
    bool ok, more;
    while ((ok = listing_next(listing, &listed, &more)) && more &&
           (ok = import_row(import, &listed) ||
                 FAIL("line %lld: %s", listing->star.line, failure_message())))
        continue;
    listing_free(listing);
    pool_free(&pool);
    return ok;
}

void import_file(Import *import, const char *path) {
    Raster raster;
    if (!raster_open(&raster, path, &import->reading) ||
        !(raster.is_table ? import_table(import, &raster.bytes) : import_arrays(import, &raster)))
        die("%s: %s", raster.bytes.input.name, failure_message());
    raster_close(&raster);
}
