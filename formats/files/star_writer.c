#include "formats/files/star_writer.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"

#include <stdarg.h>
#include <string.h>

enum { MAX_WRITTEN_GROUPS = 10000 };

/* RELION refuses a table that has none, so these stand in for unknown optics. */
static const Ctf USUAL_OPTICS = {
    .kilovolts = 300, .aberration = 2.7, .amplitude_contrast = USUAL_AMPLITUDE_CONTRAST};

bool star_writer_open(StarWriter *star) {
    *star = (StarWriter){0};
    return output_open_scratch(&star->rows);
}

static FILE *next_column(StarWriter *star, const char *label) {
    if (star->row_count == 0)
        text_append(star->labels, sizeof star->labels, "%s ", label);
    if (star->column_count++)
        fputc(' ', star->rows.file);
    return star->rows.file;
}

void star_put(StarWriter *star, const char *label, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(next_column(star, label), format, arguments);
    va_end(arguments);
}

/* STAR has no escapes: a quote ends a value wherever a blank follows it. */
bool star_put_name(StarWriter *star, const char *label, int64_t number, const char *name) {
    bool is_plain = *name && !strpbrk(name, " #") && !strchr("_'\"$;", *name) &&
                    strncasecmp(name, "data_", 5) != 0 && strncasecmp(name, "loop_", 5) != 0;
    const char *quote = is_plain ? "" : strchr(name, '"') ? "'" : "\"";
    for (const char *next = name; *next; next++)
        if ((unsigned char)*next < ' ' || (*next == *quote && next[1] == ' '))
            return FAIL("the name %.300s cannot be written in a STAR file", name);
    FILE *file = next_column(star, label);
    fputs(quote, file);
    if (number > 0)
        fprintf(file, "%06lld@", (long long)number);
    fprintf(file, "%s%s", name, quote);
    return true;
}

static bool is_same_group(const StarOptics *first, const StarOptics *second) {
    return first->ctf.kilovolts == second->ctf.kilovolts &&
           first->ctf.aberration == second->ctf.aberration &&
           first->ctf.amplitude_contrast == second->ctf.amplitude_contrast &&
           first->ctf.state == second->ctf.state && first->pixel_size == second->pixel_size &&
           first->side == second->side && first->given_group == second->given_group;
}

bool star_put_optics(StarWriter *star, const StarOptics *optics) {
    int index = 0;
    while (index < star->group_count &&
           !is_same_group((StarOptics *)star->groups.data + index, optics))
        index++;
    if (index == MAX_WRITTEN_GROUPS)
        return FAIL("the items make more than %d optics groups", MAX_WRITTEN_GROUPS);
    if (!buffer_reserve(&star->groups, (size_t)index + 1, sizeof *optics))
        return false;
    ((StarOptics *)star->groups.data)[index] = *optics;
    star->group_count = max_int(star->group_count, index + 1);
    star_put(star, "OpticsGroup", "%d", index + 1);
    return true;
}

void star_put_defocus(StarWriter *star, const Ctf *ctf) {
    star_put(star, "DefocusU", "%.10g", ctf->defocus_u);
    star_put(star, "DefocusV", "%.10g", ctf->defocus_v);
    star_put(star, "DefocusAngle", "%.10g", ctf->angle);
    star_put(star, "PhaseShift", "%.10g", ctf->phase_shift);
}

bool star_end_row(StarWriter *star) {
    star->row_count++;
    star->column_count = 0;
    fputc('\n', star->rows.file);
    return !ferror(star->rows.file) || output_flush(&star->rows);
}

static void start_loop(FILE *file, const char *block, const char *labels) {
    fprintf(file, "\n# version 30001\n\ndata_%s\n\nloop_\n", block);
    for (int count = 1; *labels; count++) {
        size_t length = strcspn(labels, " ");
        fprintf(file, "_rln%.*s #%d\n", (int)length, labels, count);
        labels += length + (labels[length] == ' ');
    }
}

static void write_group(FILE *file, int number, const StarOptics *group, StarRows rows) {
    const Ctf *ctf = group->ctf.kilovolts > 0 ? &group->ctf : &USUAL_OPTICS;
    double pixel_size = group->pixel_size > 0 ? group->pixel_size : 1;
    fprintf(file, "%d opticsGroup%d %.10g %.10g %.10g %d %d", number, number, ctf->kilovolts,
            ctf->aberration, ctf->amplitude_contrast, ctf->state == CTF_PHASE_FLIPPED,
            ctf->state == CTF_PREMULTIPLIED);
    if (rows.names_micrographs)
        fprintf(file, " %.7g", pixel_size);
    if (rows.dim)
        fprintf(file, " %.7g %d %d", pixel_size, group->side, rows.dim);
    fputc('\n', file);
}

static void tell_of_limits(const StarWriter *star, const Output *output) {
    const StarOptics *groups = star->groups.data;
    bool lacks_microscope = false, lacks_pixel_size = false, is_odd = false;
    for (int i = 0; i < star->group_count; i++) {
        lacks_microscope |= groups[i].ctf.kilovolts == 0;
        lacks_pixel_size |= groups[i].pixel_size == 0;
        is_odd |= groups[i].side % 2;
    }
    if (is_odd)
        note("the items have an odd side, from which RELION makes wrong maps; crop them to an even "
             "one");
    if (!lacks_microscope && !lacks_pixel_size)
        return;
    const char *what = !lacks_pixel_size ? "voltage, aberration and amplitude contrast are"
                       : lacks_microscope
                           ? "voltage, aberration, amplitude contrast and pixel size are"
                           : "pixel size is";
    fprintf(output->file, "# The %s unknown; placeholders stand in.\n", what);
    note("the %s unknown, so the STAR table holds placeholders", what);
}

bool star_writer_finish(StarWriter *star, StarRows rows, Output *output) {
    FILE *file = output->file;
    char labels[256] = "OpticsGroup OpticsGroupName Voltage SphericalAberration AmplitudeContrast "
                       "CtfDataArePhaseFlipped CtfDataAreCtfPremultiplied ";
    text_append(labels, sizeof labels, "%s%s", rows.names_micrographs ? "MicrographPixelSize " : "",
                rows.dim ? "ImagePixelSize ImageSize ImageDimensionality" : "");
    tell_of_limits(star, output);
    start_loop(file, "optics", labels);
    for (int i = 0; i < star->group_count; i++)
        write_group(file, i + 1, (const StarOptics *)star->groups.data + i, rows);
    start_loop(file, rows.block,
               star->row_count          ? star->labels
               : rows.names_micrographs ? "MicrographName"
                                        : "ImageName");
    buffer_free(&star->groups);
    return output_append_scratch(output, &star->rows);
}
