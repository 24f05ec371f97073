#include "formats/reports/pose_star.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"
#include "common/data/copy.h"
#include "common/data/identity.h"
#include "formats/files/recognise.h"

#include <limits.h>

static const char *const COORDINATES[] = {"CoordinateX", "CoordinateY", "CoordinateZ"};
static const char *const ORIGINS[] = {"OriginXAngst", "OriginYAngst", "OriginZAngst"};

bool pose_star_open(PoseStar *star, const Header *header) {
    *star = (PoseStar){.header = header};
    bool ok = star_writer_open(&star->writer,
                               (StarRows){"particles", header->setup.dim,
                                          .names_micrographs = header->setup.model == MODEL_MTD});
    star->writer.folder = header->folder;
    return ok;
}

static double binning_of(const Header *header) {
    return fmax(1, header->binning);
}

/* The pixels of the user's file in one of the stream's. */
static double stored_per_pixel(const Header *header, const Facts *facts) {
    return binning_of(header) * (facts->rescaling > 0 ? facts->rescaling : 1);
}

/* Of the user's file, or 0. */
static double stored_pixel_size(const Header *header, const Facts *facts) {
    return facts->pixel_size > 0 ? facts->pixel_size
                                 : header->setup.pixel_size / binning_of(header);
}

static bool put_optics(PoseStar *star, const Facts *facts, int side, double binning) {
    return star_put_optics(
        &star->writer, &(StarOptics){facts->ctf, binning * stored_pixel_size(star->header, facts),
                                     side, facts->optics_group, facts->optics_columns});
}

/* In the user's pixels: of the item, or of the box that a pick needs. */
static int stored_side(const Header *header, const Patches *patch, bool is_pick) {
    return is_pick               ? (int)binning_of(header) * cut_side(header->setup.radius)
           : patch->stored_side  ? patch->stored_side
           : header->binning > 1 ? header->stored_side
                                 : patch->size[0];
}

static bool is_for_relion(const char *file) {
    static const char *const endings[] = {".mrc", ".mrcs", ".map", ".st",
                                          ".spi", ".stk",  ".tif", ".tiff"};
    for (size_t i = 0; i < sizeof endings / sizeof *endings; i++)
        if (text_ends_with(file, endings[i]))
            return true;
    return false;
}

/* Says once why a table of these names cannot be used as it is. */
static void check_file(PoseStar *star, const Patches *patch) {
    if (star->has_warned || !patch->file || patch_facts(patch)->name)
        return;
    star->has_warned = true;
    if (patch->file_form == FILE_PIPED)
        warning(
            "the STAR table cannot name the items of a pipe; give files, or list the poses as CSV");
    else if (patch->file_form == FILE_JOINED)
        warning(
            "RELION reads only the first of the arrays that are joined in %s, so the STAR table "
            "suits only our filters",
            patch->file);
    else if (patch->file_form == FILE_OF_MANY && star->writer.rows.dim == 3)
        warning("RELION cannot read the stack of volumes %s, so the STAR table suits only our "
                "filters; it needs a file for each",
                patch->file);
    else if (!is_for_relion(patch->file))
        note("RELION cannot read %s, so the STAR table suits only our filters", patch->file);
    else
        star->has_warned = false;
}

static bool settle_columns(PoseStar *star, const Facts *facts) {
    if (star->writer.row_count > 0)
        return facts->is_cut == star->is_cut ||
               FAIL("one table cannot hold both picks and particles from stacks");
    star->is_cut = facts->is_cut;
    star->has_parent = facts->parent != NULL;
    star->has_place = facts->has_place;
    star->has_score = facts->score > 0;
    star->has_half = facts->half > 0;
    star->has_class = facts->has_class;
    star->has_pose = facts->has_pose;
    return true;
}

static void put_name(PoseStar *star, const char *label, const char *encoded) {
    char name[4 * PATH_MAX];
    snprintf(name, sizeof name, "%s", encoded);
    text_decode(name);
    star_put(&star->writer.row, label, "%s", name);
    if (star->has_told_of_tiff || !names_tiff(name))
        return;
    star->has_told_of_tiff = true;
    warning("RELION reverses the rows of a TIFF file such as %s, and we do not, so the places and "
            "angles in the STAR table do not suit it; convert the files to MRC first",
            name);
}

static void put_own_name(PoseStar *star, const char *label, const Patches *patch) {
    char name[4 * PATH_MAX];
    check_file(star, patch);
    patch_name(&star->header->setup, patch, name, sizeof name);
    put_name(star, label, name);
}

static void put_parent(PoseStar *star, const Facts *facts) {
    for (int axis = 0; axis < (star->header->setup.dim == 3 ? 3 : 2) && star->has_place; axis++)
        star_put(&star->writer.row, COORDINATES[axis], "%.10g", facts->place[axis]);
    /* The micrograph of a particle that came cut is not read, so its own row says enough. */
    if (star->has_parent && (facts->is_cut || !star_put_value(&star->writer.row, "MicrographName")))
        put_name(star, "MicrographName", facts->parent ? facts->parent : "unknown");
}

/* An origin is the shift, in the user's pixels, that brings the copy to the middle. Older tables
 * give it in those. */
static void put_origin(PoseStar *star, const Facts *facts, int axis, double shift,
                       double per_pixel) {
    static const char *const IN_PIXELS[] = {"OriginX", "OriginY", "OriginZ"};
    double pixel_size = stored_pixel_size(star->header, facts);
    star_put(&star->writer.row, ORIGINS[axis], "%.3f", shift * (pixel_size > 0 ? pixel_size : 1));
    if (star_put_value(&star->writer.row, IN_PIXELS[axis]))
        star_put(&star->writer.row, IN_PIXELS[axis], "%.3f", shift / per_pixel);
}

static void put_origins(PoseStar *star, const Patches *patch, const Pose *pose, double per_pixel) {
    const Facts *facts = patch_facts(patch);
    for (int axis = 0; axis < (star->header->setup.dim == 2 ? 2 : 3); axis++)
        put_origin(star, facts, axis,
                   stored_per_pixel(star->header, facts) *
                       (floor(patch->size[axis] / 2.0) - pose->centre[axis]),
                   per_pixel);
}

/* From a point of the patch. RELION drops the fraction of a coordinate, so the origin holds that.
 */
static void put_place(PoseStar *star, const Facts *facts, const double point[3], bool as_origins) {
    for (int axis = 0; axis < (star->header->setup.dim == 2 ? 2 : 3); axis++) {
        double place = stored_per_pixel(star->header, facts) * (facts->corner[axis] + point[axis]);
        if (as_origins)
            put_origin(star, facts, axis, round(place) - place, 1);
        else
            star_put(&star->writer.row, COORDINATES[axis], "%ld", lround(place));
    }
}

/* RELION's angles turn the axes, where ours turn the signal. */
static void put_angles(PoseStar *star, const Pose *pose) {
    double angles[3];
    rotation_to_angles(&pose->rotation, angles);
    double half_turn = angles[1] > 0 ? 180 : 0;
    star_put(&star->writer.row, "AngleRot", "%.3f", remainder(half_turn - angles[0], 360));
    star_put(&star->writer.row, "AngleTilt", "%.3f", angles[1]);
    star_put(&star->writer.row, "AnglePsi", "%.3f", remainder(half_turn - angles[2], 360));
}

static void put_ctf(PoseStar *star, const Facts *facts, const Ctf *ctf) {
    if (star->header->setup.has_ctf)
        star_put_defocus(&star->writer, ctf);
    if (star->has_score)
        star_put(&star->writer.row, "CtfFigureOfMerit", "%.10g", facts->score);
}

bool pose_star_add(PoseStar *star, const Patches *patch, const Copy *copy) {
    const Setup *setup = &star->header->setup;
    const Facts *facts = patch_facts(patch);
    StarLoop *row = &star->writer.row;
    bool is_pick = setup->model == MODEL_MTD || facts->is_cut;
    if (!settle_columns(star, facts))
        return false;
    star->writer.rows.names_micrographs = is_pick;
    /* The row of a whole micrograph is not that of its copies. */
    star_put_columns(row, setup->model == MODEL_MTD ? NULL : facts->columns);
    if (facts->is_cut)
        put_parent(star, facts);
    else
        put_own_name(star, is_pick ? "MicrographName" : "ImageName", patch);
    if (is_pick)
        put_place(star, facts, copy->pose.centre, false);
    else
        put_origins(star, patch, &copy->pose, 1);
    put_angles(star, &copy->pose);
    star_put(row,
             star_put_value(row, "AutopickFigureOfMerit") ? "_orbitpipeProbability"
                                                          : "AutopickFigureOfMerit",
             "%.4f", copy->probability);
    if (!put_optics(star, facts, stored_side(star->header, patch, is_pick), 1))
        return false;
    if (setup->is_projected || star->has_half)
        star_put(row, "RandomSubset", "%d", copy->half + 1);
    Ctf ctf = patch_ctf_at(patch, setup->pixel_size, copy->pose.centre);
    put_ctf(star, facts, &ctf);
    if (is_pick)
        put_place(star, facts, copy->pose.centre, true);
    else
        put_parent(star, facts);
    star_put(row, "ClassNumber", "%d", class_number(copy->class_index));
    return star_end_row(&star->writer);
}

bool pose_star_add_stacked(PoseStar *star, const Patches *patch, const char *stack) {
    const Setup *setup = &star->header->setup;
    const Facts *facts = patch_facts(patch);
    StarLoop *row = &star->writer.row;
    double per_pixel = stored_per_pixel(star->header, facts);
    if (!settle_columns(star, facts))
        return false;
    star->writer.folder = NULL;
    star_put_columns(row, facts->columns);
    star_put(row, "ImageName", "%06lld@%s", (long long)star->writer.row_count + 1, stack);
    put_parent(star, facts);
    if (!put_optics(star, facts, patch->size[0], per_pixel))
        return false;
    Pose centred = {rotation_identity(), {0}};
    for (int axis = 0; axis < setup->dim; axis++)
        centred.centre[axis] = floor(patch->size[axis] / 2.0);
    if (facts->is_cut)
        put_place(star, facts, centred.centre, false);
    if (star->has_pose || star_put_value(row, *ORIGINS) || star_put_value(row, "OriginX"))
        put_origins(star, patch, facts->has_pose ? &facts->pose : &centred, per_pixel);
    if (star->has_pose)
        put_angles(star, facts->has_pose ? &facts->pose : &centred);
    star_put(row, "RandomSubset", "%d", half_of_item(patch) + 1);
    if (star->has_class)
        star_put(row, "ClassNumber", "%d", facts->has_class ? facts->class_number : 1);
    put_ctf(star, facts, &facts->ctf);
    return star_end_row(&star->writer);
}

bool pose_star_finish(PoseStar *star, const int *numbers, Output *output) {
    return star_writer_finish(&star->writer, numbers, output);
}
