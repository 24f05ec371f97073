#include "filters/shared/import.h"

#include "common/cli/events.h"
#include "common/cli/progress.h"
#include "common/core/base/text.h"
#include "common/core/transfer/ctf.h"
#include "common/data/copy.h"
#include "filters/shared/description.h"
#include "filters/shared/file_options.h"
#include "formats/files/cryosparc.h"
#include "formats/files/rescaling.h"
#include "formats/files/star_writer.h"

#include <string.h>
#include <sys/stat.h>

/* In the file's pixels: the cuts of picks whose size is yet to be guessed. */
enum { GUESSING_SIDE_2D = 512, GUESSING_SIDE_3D = 96 };

static bool emit(void *context, const Patches *patches) {
    Import *import = context;
    int64_t done = import->importer.emitted, total = import->header.expected;
    double share = (import->files_done + import->share_of_file) / input_count(&import->command);
    progress_show(done, total || share == 0 ? total : (int64_t)((double)done / share), "patches");
    require(write_patches(&import->writer, patches));
    return true;
}

static double own_pixel_size(const Raster *raster, const Exposure *exposure) {
    return exposure->pixel_size > 0 ? exposure->pixel_size : raster->pixel_size;
}

static void start_output(Import *import, const Raster *raster, const Exposure *exposure,
                         bool is_only_array) {
    Setup *setup = &import->setup;
    bool has_ctf = exposure->has_ctf;
    setup->dim = raster->dim;
    setup->has_ctf = has_ctf;
    if (wedge_is_set(setup->wedge) && setup->dim != 3)
        die_of_usage("--wedge is for volumes, but these are images; see --dim");
    int bin = (int)import->importer.options.bin;
    double pixel_size =
        setup->pixel_size > 0 ? setup->pixel_size : own_pixel_size(raster, exposure);
    if (pixel_size == 1 && setup->pixel_size == 0 && exposure->pixel_size == 0 &&
        (has_ctf || import->diameter > 0))
        warn_of_placeholder(raster->bytes.input.name);
    if (import->diameter > 0 && pixel_size == 0)
        die_of_usage(
            "--diameter needs the pixel size, which the file does not give; add --pixel-size");
    if (import->diameter > 0)
        setup->radius = import->diameter / (2 * bin * pixel_size);
    if (import->only_describes && !import->guesses_radius)
        describe_setup(setup, bin * pixel_size, &exposure->ctf);
    import->importer.options.radius = setup->radius;
    if (setup->radius > 0)
        require_usage(setup_check_radius(setup->dim, setup->radius));
    Header header = {.setup = *setup,
                     .binning = bin,
                     .stored_side = raster->size[0],
                     .folder = working_folder()};
    header.setup.pixel_size = bin * pixel_size;
    if (has_ctf && header.setup.pixel_size == 0)
        die("the table has a CTF but no pixel size; give --pixel-size");
    if (setup->sigma > 0)
        header.setup.sigma /= pow(bin, setup->dim / 2.0);
    if (is_only_array)
        header.expected = importer_expected(&import->importer, raster);
    import->importer.pixel_size = header.setup.pixel_size;
    import->importer.emit = import->guesses_radius ? import_add_to_guess : emit;
    import->importer.context = import;
    import->microscope = exposure->ctf;
    import->header = header;
    import->has_started = true;
    if (!import->guesses_radius)
        open_output(&import->writer, &import->command, header, KIND_OBSERVATIONS);
}

/* How many pixels of this size span one of the first item's. */
static double step_to_first(const Import *import, double pixel_size) {
    double first = import->header.setup.pixel_size / (double)import->importer.options.bin;
    return import->setup.pixel_size > 0 || first == 0 || pixel_size == 0 ||
                   pixel_sizes_agree(first, pixel_size)
               ? 1
               : first / pixel_size;
}

/* Starts the output with the first array, and holds later ones to it. */
static bool admit(Import *import, const Raster *raster, const Exposure *exposure,
                  bool is_only_array) {
    bool has_ctf = exposure->has_ctf;
    if (!import->has_started)
        start_output(import, raster, exposure, is_only_array);
    const Setup *first = &import->header.setup;
    if (raster->dim != first->dim)
        return FAIL(
            "it seems to hold %s, but the first array %s; --dim says which all of them hold",
            raster->dim == 2 ? "images" : "a volume", first->dim == 2 ? "images" : "a volume");
    if (has_ctf != first->has_ctf)
        return FAIL("it has %s CTF, unlike the first file", has_ctf ? "a" : "no");
    double step = step_to_first(import, own_pixel_size(raster, exposure));
    if (!has_ctf && exposure->pixel_size == 0 && fabs(step - 1) > 0.01)
        warning("%s: its pixel size is %g, but that of the first file is %g",
                raster->bytes.input.name, raster->pixel_size, step * raster->pixel_size);
    return true;
}

/* A table's size is to be trusted, and a CTF depends on it. */
static bool rescale(Import *import, const Listed *listed, Facts *facts) {
    const Exposure *exposure = &listed->exposure;
    double own = own_pixel_size(listed->raster, exposure), step = step_to_first(import, own);
    if (!import->first_side && listed->kind == LISTED_PARTICLE)
        import->first_side = listed->raster->size[0];
    if (step == 1 || (!exposure->has_ctf && exposure->pixel_size == 0))
        return true;
    if (fmax(step, 1 / step) > MOST_STEP)
        return FAIL(
            "its pixel size is %g, but that of the first item is %g, which is over %g times apart",
            own, step * own, MOST_STEP);
    if (!import->has_rescaled)
        note("items with other pixels, such as those of %g angstroms, are rescaled to the first "
             "item's %g",
             own, step * own);
    import->has_rescaled = true;
    facts->pixel_size = own;
    raster_rescale(listed->raster, facts->rescaling = step,
                   listed->kind == LISTED_PARTICLE ? import->first_side : 0);
    return true;
}

static double binned_pixels(const Import *import, const Raster *raster) {
    return (double)volume_of(raster->size) / pow((double)import->importer.options.bin, raster->dim);
}

/* The next item is one, and has this CTF or NULL. */
static void tell_micrograph(const Import *import, const Raster *raster, const Ctf *ctf) {
    struct stat status;
    if (!events_are_wanted() || stat(raster->bytes.input.name, &status) != 0)
        return;
    json_t *fields = json_pack("{sIsI}", "item", (json_int_t)import->importer.earlier_items,
                               "written", (json_int_t)status.st_mtime);
    if (ctf)
        json_object_set_new(fields, "defocus", json_real((ctf->defocus_u + ctf->defocus_v) / 2));
    event_send("micrograph", fields);
}

static bool import_arrays(Import *import, Raster *raster) {
    if (import->only_measures) {
        import->pixels += fmax(1, (double)raster->items) * binned_pixels(import, raster);
        return true;
    }
    if (import->importer.options.are_fields)
        tell_micrograph(import, raster, NULL);
    import->importer.earlier_in_file = 0;
    for (bool more = true; more;)
        if (!admit(import, raster, &(Exposure){0}, import->command.file_count <= 1) ||
            !importer_run(&import->importer, raster) || !raster_next(raster, &more))
            return false;
    return true;
}

static int side_of_cuts(const Import *import) {
    int for_guess = (import->setup.dim == 2 ? GUESSING_SIDE_2D : GUESSING_SIDE_3D) /
                    (int)import->importer.options.bin;
    return import->box              ? (int)import->box
           : import->guesses_radius ? 2 * (for_guess / 2 + 1)
                                    : cut_side(import->setup.radius);
}

/* What the other picks say may show the cause, so the filter ends only after their check. */
static void refuse_pick(Import *import, const Listed *listed, int axis, double place, int size) {
    PickCheck *check = &import->picks;
    if (!*check->fault)
        text_append(
            check->fault, sizeof check->fault,
            "%.300s: line %lld: the pick at %c = %g lies outside its micrograph, which has %d "
            "pixels there; coordinates count the pixels of that file",
            listed->star->lines.bytes->input.name, listed->star->lines.number, "xyz"[axis], place,
            size);
    if (!check->fit)
        pick_check_conclude(check);
}

/* Sets the place of a pick in its raster, which is rescaled if it must be. */
static bool place_pick(Import *import, const Listed *listed, double radius, Facts *facts,
                       double place[3]) {
    const Raster *raster = listed->raster;
    double step = step_to_first(import, own_pixel_size(raster, &listed->exposure));
    if (!pick_check_add(&import->picks, listed, step * radius))
        return false;
    for (int axis = 0; axis < 3; axis++)
        place[axis] = axis < raster->dim ? listed->coordinates[axis] - listed->origin[axis] : 0;
    remap_pick(&import->picks.remapping, raster->size, place);
    for (int axis = 0; axis < raster->dim; axis++)
        if (!(fmin(place[axis], raster->size[axis] - 1 - place[axis]) > -step * radius))
            refuse_pick(import, listed, axis, place[axis], raster->size[axis]);
    if (*import->picks.fault)
        return true;
    double coordinates[3];
    memcpy(coordinates, listed->coordinates, sizeof coordinates);
    remap_pick(&import->picks.remapping, raster->size, coordinates);
    if (!facts->half)
        facts->half =
            1 + half_in_micrograph(facts->parent, coordinates, chessboard_square(raster->size));
    if (!rescale(import, listed, facts))
        return false;
    for (int axis = 0; axis < 3 && facts->rescaling > 0; axis++)
        place[axis] /= facts->rescaling;
    return true;
}

static bool import_pick(Import *import, const Listed *listed, Facts *facts) {
    const Raster *raster = listed->raster;
    int bin = (int)import->importer.options.bin;
    if (import->setup.model == MODEL_MTD)
        die_of_usage("picks give one copy to a patch, so leave out --model mtd");
    if (!import->box && import->setup.radius == 0 && !import->guesses_radius)
        die_of_usage("to cut copies at picks, give --radius, --diameter or --box");
    int side = side_of_cuts(import);
    if (pow(bin * side, raster->dim) > MAX_PATCH_PIXELS)
        return FAIL("a box of %d pixels a side is too large", bin * side);
    Box box = box_around_origin(raster->dim, 0);
    double place[3], radius = bin * (import->setup.radius > 0 ? import->setup.radius : side / 4.0);
    if (!place_pick(import, listed, radius, facts, place))
        return false;
    if (*import->picks.fault)
        return true;
    bool is_whole = true;
    for (int axis = 0; axis < (raster->dim == 2 ? 2 : 3); axis++) {
        is_whole &= fmin(place[axis], raster->size[axis] - 1 - place[axis]) >= WHOLE_COPY * radius;
        box.lo[axis] = (int)lround(place[axis]) - bin * side / 2;
        box.size[axis] = bin * side;
        facts->corner[axis] = (double)box.lo[axis] / bin;
        facts->pose.centre[axis] = place[axis] / bin - facts->corner[axis];
    }
    double pixel_size = import->importer.pixel_size / bin;
    facts->ctf = ctf_aside(facts->ctf, pixel_size * (place[0] - raster->size[0] / 2.0),
                           pixel_size * (place[1] - raster->size[1] / 2.0));
    if (!is_whole && import->wants_whole_copies) {
        import->cut_copies++;
        return true;
    }
    return importer_run_cut(&import->importer, listed->raster, listed->index, box, facts);
}

/* A micrograph keeps its number, so that the others keep theirs. */
static void leave_out(Import *import, const Listed *listed) {
    if (listed->kind != LISTED_PICK || listed->facts.parent_item + 1 != import->last_unfit)
        warning_of_omission(
            (Omission){listed->name, "its table marks it as having no fit of the CTF"},
            "left out %s, which its table marks as having no fit of the CTF", listed->name);
    import->last_unfit = listed->facts.parent_item + 1;
    import->importer.earlier_items++;
}

static bool import_row(void *context, const Listed *listed) {
    Import *import = context;
    const Exposure *exposure = &listed->exposure;
    import->share_of_file = listed->share;
    if (import->only_measures) {
        import->pixels += listed->kind == LISTED_PICK
                              ? pow(side_of_cuts(import), listed->raster->dim)
                              : binned_pixels(import, listed->raster);
        return true;
    }
    if (listed->kind == LISTED_MICROGRAPH && !import->has_model && !import->has_started) {
        import->setup.model = MODEL_MTD;
        import->importer.options.are_fields = true;
    }
    if (!admit(import, listed->raster, exposure, false))
        return false;
    if (exposure->is_unfit) {
        leave_out(import, listed);
        return true;
    }
    Facts facts = listed->facts;
    facts.pixel_size = import->setup.pixel_size > 0 ? 0 : exposure->pixel_size;
    if (facts.half)
        import->halves[facts.half - 1]++;
    if (listed->kind == LISTED_PICK)
        return import_pick(import, listed, &facts);
    if (!rescale(import, listed, &facts))
        return false;
    if (listed->kind == LISTED_MICROGRAPH)
        tell_micrograph(import, listed->raster, exposure->has_ctf ? &facts.ctf : NULL);
    for (int axis = 0, bin = (int)import->importer.options.bin; axis < listed->raster->dim;
         axis++) {
        int middle = listed->raster->size[axis] / bin / 2;
        facts.pose.centre[axis] =
            middle - listed->origin[axis] / bin / (facts.rescaling > 0 ? facts.rescaling : 1);
    }
    return importer_run_item(&import->importer, listed->raster, listed->index, &facts);
}

static bool import_table(Import *import, Bytes *bytes) {
    import->importer.table_source = 0;
    import->importer.table_patches = 0;
    return listing_read(bytes, &(ListingOptions){import->reading, &import->micrographs, import_row,
                                                 import, import->setup.pixel_size,
                                                 .is_only_table = import->is_only_table});
}

void import_file(Import *import, const char *path) {
    Raster raster;
    int joined = 0;
    for (int i = 0; i < import->command.file_count && text_ends_with(path, ".cs"); i++) {
        if (is_passthrough_of(path, import->command.files[i]))
            return;
        joined += is_passthrough_of(import->command.files[i], path);
    }
    import->is_only_table =
        input_count(&import->command) == 1 + joined && !import->importer.earlier_items;
    if (!raster_open(&raster, path, &import->reading) ||
        !(raster.is_table ? import_table(import, &raster.bytes) : import_arrays(import, &raster)))
        die("%s: %s", raster.bytes.input.name, failure_message());
    raster_close(&raster);
    import->files_done++;
    import->share_of_file = 0;
}
