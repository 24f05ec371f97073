#include "formats/files/star_writer.h"

#include "common/core/base/text.h"

#include <stdarg.h>
#include <string.h>

enum { MAX_WRITTEN_GROUPS = 10000 };

typedef struct {
    Ctf ctf;
    double pixel_size;
} Group;

/* RELION needs optics even for items that have none. */
static const Ctf USUAL_OPTICS = {.kilovolts = 300, .aberration = 2.7, .amplitude_contrast = 0.1};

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

static bool is_same_group(const Group *first, const Group *second) {
    return first->ctf.kilovolts == second->ctf.kilovolts &&
           first->ctf.aberration == second->ctf.aberration &&
           first->ctf.amplitude_contrast == second->ctf.amplitude_contrast &&
           first->ctf.state == second->ctf.state && first->pixel_size == second->pixel_size;
}

bool star_put_optics(StarWriter *star, const Ctf *ctf, double pixel_size) {
    Group group = {ctf ? *ctf : USUAL_OPTICS, pixel_size};
    int index = 0;
    while (index < star->group_count && !is_same_group((Group *)star->groups.data + index, &group))
        index++;
    if (index == MAX_WRITTEN_GROUPS)
        return FAIL("the items make more than %d optics groups", MAX_WRITTEN_GROUPS);
    if (!buffer_reserve(&star->groups, (size_t)index + 1, sizeof group))
        return false;
    ((Group *)star->groups.data)[index] = group;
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

bool star_writer_finish(StarWriter *star, StarImages images, Output *output) {
    FILE *file = output->file;
    char labels[256] = "OpticsGroup OpticsGroupName Voltage SphericalAberration AmplitudeContrast "
                       "CtfDataArePhaseFlipped CtfDataAreCtfPremultiplied ";
    text_append(labels, sizeof labels, "%s",
                images.side ? "ImagePixelSize ImageSize ImageDimensionality"
                            : "MicrographPixelSize");
    start_loop(file, "optics", labels);
    for (int i = 0; i < star->group_count; i++) {
        const Group *group = (const Group *)star->groups.data + i;
        const Ctf *ctf = &group->ctf;
        fprintf(file, "%d opticsGroup%d %.10g %.10g %.10g %d %d %.7g", i + 1, i + 1, ctf->kilovolts,
                ctf->aberration, ctf->amplitude_contrast, ctf->state == CTF_PHASE_FLIPPED,
                ctf->state == CTF_PREMULTIPLIED, group->pixel_size);
        if (images.side)
            fprintf(file, " %d %d", images.side, images.dim);
        fputc('\n', file);
    }
    start_loop(file, images.block,
               star->row_count ? star->labels
               : images.side   ? "ImageName"
                               : "MicrographName");
    buffer_free(&star->groups);
    return output_append_scratch(output, &star->rows);
}
