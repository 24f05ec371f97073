#include "formats/reports/pose_star.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"
#include "common/data/copy.h"
#include "common/data/identity.h"

#include <limits.h>

static const char *const COORDINATES[] = {"CoordinateX", "CoordinateY", "CoordinateZ"};
static const char *const ORIGINS[] = {"OriginXAngst", "OriginYAngst", "OriginZAngst"};

bool pose_star_open(PoseStar *star, const Header *header) {
    *star = (PoseStar){.header = header,
                       .rows = {"particles", header->setup.dim, header->setup.model == MODEL_MTD}};
    return star_writer_open(&star->writer);
}

static double binning_of(const Header *header) {
    return fmax(1, header->binning);
}

/* Of the user's file, or 0. */
static double stored_pixel_size(const Header *header, const Facts *facts) {
    return facts->pixel_size > 0 ? facts->pixel_size
                                 : header->setup.pixel_size / binning_of(header);
}

static bool put_optics(PoseStar *star, const Facts *facts, int side, double binning) {
    return star_put_optics(
        &star->writer, &(StarOptics){facts->ctf, binning * stored_pixel_size(star->header, facts),
                                     side, facts->optics_group});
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
    else if (patch->file_form == FILE_OF_MANY && star->rows.dim == 3)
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

static bool put_own_name(PoseStar *star, const char *label, const Patches *patch) {
    char name[4 * PATH_MAX];
    check_file(star, patch);
    patch_name(&star->header->setup, patch, name, sizeof name);
    return star_put_name(&star->writer, label, 0, name);
}

static bool put_parent(PoseStar *star, const Facts *facts) {
    for (int axis = 0; axis < (star->rows.dim == 2 ? 2 : 3) && star->has_place; axis++)
        star_put(&star->writer, COORDINATES[axis], "%.10g", facts->place[axis]);
    return !star->has_parent || star_put_name(&star->writer, "MicrographName", 0,
                                              facts->parent ? facts->parent : "unknown");
}

/* From a point of the patch. */
static void put_coordinates(PoseStar *star, const Facts *facts, const double point[3]) {
    for (int axis = 0; axis < (star->rows.dim == 2 ? 2 : 3); axis++)
        star_put(&star->writer, COORDINATES[axis], "%.3f",
                 binning_of(star->header) * (facts->corner[axis] + point[axis]));
}

/* An origin is the shift that brings the copy to the middle. */
static void put_origin(PoseStar *star, const Patches *patch, const Pose *pose) {
    double pixel_size = stored_pixel_size(star->header, patch_facts(patch));
    for (int axis = 0; axis < (star->rows.dim == 2 ? 2 : 3); axis++) {
        int middle = patch->size[axis] / 2;
        star_put(&star->writer, ORIGINS[axis], "%.3f",
                 binning_of(star->header) *
                     ((middle - pose->centre[axis]) * (pixel_size > 0 ? pixel_size : 1)));
    }
}

/* RELION's angles turn the axes, where ours turn the signal. */
static void put_angles(PoseStar *star, const Pose *pose) {
    double angles[3];
    rotation_to_angles(&pose->rotation, angles);
    double half_turn = angles[1] > 0 ? 180 : 0;
    star_put(&star->writer, "AngleRot", "%.3f", remainder(half_turn - angles[0], 360));
    star_put(&star->writer, "AngleTilt", "%.3f", angles[1]);
    star_put(&star->writer, "AnglePsi", "%.3f", remainder(half_turn - angles[2], 360));
}

static void put_ctf(PoseStar *star, const Facts *facts) {
    if (star->header->setup.has_ctf)
        star_put_defocus(&star->writer, &facts->ctf);
    if (star->has_score)
        star_put(&star->writer, "CtfFigureOfMerit", "%.4g", facts->score);
}

bool pose_star_add(PoseStar *star, const Patches *patch, const Copy *copy) {
    const Setup *setup = &star->header->setup;
    const Facts *facts = patch_facts(patch);
    bool is_pick = setup->model == MODEL_MTD || facts->is_cut;
    if (!settle_columns(star, facts) ||
        !(facts->is_cut ? put_parent(star, facts)
                        : put_own_name(star, is_pick ? "MicrographName" : "ImageName", patch)))
        return false;
    star->rows.names_micrographs = is_pick;
    if (is_pick)
        put_coordinates(star, facts, copy->pose.centre);
    else
        put_origin(star, patch, &copy->pose);
    put_angles(star, &copy->pose);
    star_put(&star->writer, "AutopickFigureOfMerit", "%.4f", copy->probability);
    if (!put_optics(star, facts, stored_side(star->header, patch, is_pick), 1))
        return false;
    if (setup->is_projected || star->has_half)
        star_put(&star->writer, "RandomSubset", "%d", copy->half + 1);
    put_ctf(star, facts);
    if (!is_pick && !put_parent(star, facts))
        return false;
    star_put(&star->writer, "ClassNumber", "%d", class_number(copy->class_index));
    return star_end_row(&star->writer);
}

bool pose_star_add_stacked(PoseStar *star, const Patches *patch, const char *stack) {
    const Setup *setup = &star->header->setup;
    const Facts *facts = patch_facts(patch);
    if (!settle_columns(star, facts) ||
        !star_put_name(&star->writer, "ImageName", star->writer.row_count + 1, stack) ||
        !put_parent(star, facts) ||
        !put_optics(star, facts, patch->size[0], binning_of(star->header)))
        return false;
    Pose centred = {rotation_identity(), {0}};
    for (int axis = 0; axis < setup->dim; axis++)
        centred.centre[axis] = floor(patch->size[axis] / 2.0);
    if (facts->is_cut)
        put_coordinates(star, facts, centred.centre);
    if (star->has_pose) {
        put_origin(star, patch, facts->has_pose ? &facts->pose : &centred);
        put_angles(star, facts->has_pose ? &facts->pose : &centred);
    }
    star_put(&star->writer, "RandomSubset", "%d", half_of_item(patch) + 1);
    if (star->has_class)
        star_put(&star->writer, "ClassNumber", "%d", facts->has_class ? facts->class_number : 1);
    put_ctf(star, facts);
    return star_end_row(&star->writer);
}

bool pose_star_finish(PoseStar *star, Output *output) {
    return star_writer_finish(&star->writer, star->rows, output);
}
