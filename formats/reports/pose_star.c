#include "formats/reports/pose_star.h"

#include "common/core/base/text.h"

#include <string.h>

enum { MAX_GROUPS = 10000 };

/* RELION needs optics even for items that have none. */
static const Ctf USUAL_OPTICS = {.kilovolts = 300, .aberration = 2.7, .amplitude_contrast = 0.1};

bool pose_star_open(PoseStar *star, const Header *header) {
    *star = (PoseStar){.header = header};
    return output_open_scratch(&star->rows);
}

/* Counted from 1; 0 is a failure. */
static int group_of(PoseStar *star, const Ctf *ctf) {
    const Ctf *groups = star->groups.data;
    for (int i = 0; i < star->group_count; i++)
        if (groups[i].kilovolts == ctf->kilovolts && groups[i].aberration == ctf->aberration &&
            groups[i].amplitude_contrast == ctf->amplitude_contrast &&
            groups[i].state == ctf->state)
            return i + 1;
    if (star->group_count == MAX_GROUPS)
        return FAIL("the items make more than %d optics groups", MAX_GROUPS);
    if (!buffer_reserve(&star->groups, (size_t)star->group_count + 1, sizeof(Ctf)))
        return 0;
    ((Ctf *)star->groups.data)[star->group_count] = *ctf;
    return ++star->group_count;
}

/* STAR has no escapes: a quote ends a value wherever a blank follows it. */
static bool write_name(FILE *file, const Setup *setup, const Patches *patch) {
    const char *listed = patch->facts ? patch->facts->name : NULL,
               *name = listed        ? listed
                       : patch->file ? patch->file
                                     : "observations.mrcs";
    const char *quote = *name && !strpbrk(name, " #") && !strchr("_'\"$;", *name) ? ""
                        : strchr(name, '"')                                       ? "'"
                                                                                  : "\"";
    for (const char *next = name; *next; next++)
        if ((unsigned char)*next < ' ' || (*next == *quote && next[1] == ' '))
            return FAIL("the name %.300s cannot be written in a STAR file", name);
    /* A whole field in a file of its own, or a volume, is named without a number. */

    bool is_numbered = !listed && (patch->file_item > 0 || text_ends_with(name, ".mrcs") ||
                                   (setup->dim == 2 && setup->model != MODEL_MTD));
    fputs(quote, file);
    if (is_numbered)
        fprintf(file, "%06lld@", (long long)patch->file_item + 1);
    fprintf(file, "%s%s", name, quote);
    return true;
}

static double binning_of(const Header *header) {
    return fmax(1, header->binning);
}

static double stored_pixel_size(const Header *header) {
    return header->setup.pixel_size > 0 ? header->setup.pixel_size / binning_of(header) : 1;
}

bool pose_star_add(PoseStar *star, const Patches *patch, const Copy *copy) {
    const Setup *setup = &star->header->setup;
    const Ctf *ctf = patch_ctf(setup, patch);
    FILE *file = star->rows.file;
    int group = group_of(star, ctf ? ctf : &USUAL_OPTICS);
    if (!group || !write_name(file, setup, patch))
        return false;
    star->side = star->header->binning > 1 ? star->header->stored_side : patch->size[0];
    for (int axis = 0; axis < setup->dim; axis++) {
        int middle = patch->size[axis] / 2;
        /* An origin is the shift that brings the copy to the centre. */
        fprintf(file, " %.3f",
                binning_of(star->header) *
                    (setup->model == MODEL_MTD
                         ? copy->pose.centre[axis]
                         : (middle - copy->pose.centre[axis]) * stored_pixel_size(star->header)));
    }
    /* RELION's angles turn the axes, where ours turn the signal. */
    double angles[3];
    rotation_to_angles(&copy->pose.rotation, angles);
    double half_turn = angles[1] > 0 ? 180 : 0;
    fprintf(file, " %.3f %.3f %.3f %.4f %d", remainder(half_turn - angles[0], 360), angles[1],
            remainder(half_turn - angles[2], 360), copy->probability, group);
    if (setup->is_projected)
        fprintf(file, " %d", copy->half + 1);
    if (ctf)
        fprintf(file, " %.10g %.10g %.10g %.10g", ctf->defocus_u, ctf->defocus_v, ctf->angle,
                ctf->phase_shift);
    fputc('\n', file);
    return !ferror(file) || output_flush(&star->rows);
}

static void write_labels(FILE *file, const char *labels, int *count) {
    for (size_t length; *labels; labels += length + (labels[length] == ' ')) {
        length = strcspn(labels, " ");
        fprintf(file, "_rln%.*s #%d\n", (int)length, labels, ++*count);
    }
}

bool pose_star_finish(PoseStar *star, Output *output) {
    const Setup *setup = &star->header->setup;
    bool is_field = setup->model == MODEL_MTD;
    FILE *file = output->file;
    int count = 0;
    fputs("\n# version 30001\n\ndata_optics\n\nloop_\n", file);
    write_labels(file,
                 "OpticsGroup OpticsGroupName Voltage SphericalAberration AmplitudeContrast "
                 "CtfDataArePhaseFlipped CtfDataAreCtfPremultiplied",
                 &count);
    write_labels(file,
                 is_field ? "MicrographPixelSize" : "ImagePixelSize ImageSize ImageDimensionality",
                 &count);
    for (int i = 0; i < star->group_count; i++) {
        const Ctf *ctf = (const Ctf *)star->groups.data + i;
        fprintf(file, "%d opticsGroup%d %.10g %.10g %.10g %d %d %.7g", i + 1, i + 1, ctf->kilovolts,
                ctf->aberration, ctf->amplitude_contrast, ctf->state == CTF_PHASE_FLIPPED,
                ctf->state == CTF_PREMULTIPLIED, stored_pixel_size(star->header));
        if (!is_field)
            fprintf(file, " %d %d", star->side, setup->dim);
        fputc('\n', file);
    }
    count = 0;
    fputs("\n# version 30001\n\ndata_particles\n\nloop_\n", file);
    write_labels(file,
                 is_field ? "MicrographName CoordinateX CoordinateY"
                          : "ImageName OriginXAngst OriginYAngst",
                 &count);
    write_labels(file, setup->dim == 2 ? "" : is_field ? "CoordinateZ" : "OriginZAngst", &count);
    write_labels(file, "AngleRot AngleTilt AnglePsi AutopickFigureOfMerit OpticsGroup", &count);
    write_labels(file, setup->is_projected ? "RandomSubset" : "", &count);
    write_labels(file, setup->has_ctf ? "DefocusU DefocusV DefocusAngle PhaseShift" : "", &count);
    buffer_free(&star->groups);
    return output_append_scratch(output, &star->rows);
}
