#include "formats/files/star_writer.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "formats/files/aberrations.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    int number;
    char *row;
} WrittenGroup;

/* RELION refuses a table that has none, so these stand in for unknown optics. */
static const Ctf USUAL_OPTICS = {
    .kilovolts = 300, .aberration = 2.7, .amplitude_contrast = USUAL_AMPLITUDE_CONTRAST};

const char *working_folder(void) {
    static char encoded[4 * PATH_MAX];
    char path[PATH_MAX];
    if (!getcwd(path, sizeof path))
        return NULL;
    text_encode(path, encoded, sizeof encoded);
    return encoded;
}

bool star_writer_open(StarWriter *star, StarRows rows) {
    *star = (StarWriter){rows, .numbers = json_object(), .taken = json_object()};
    return output_open_scratch(&star->waiting);
}

/* An older table has these in every row, where they must not contradict the group. A placeholder
 * gives way to anything. */
static void put_in_group(StarWriter *star, const char *label, double value, bool is_known) {
    if (is_known || (!star_put_value(&star->group, label) && !star->rows.lacks_ctf))
        star_put(&star->group, label, "%.8g", value);
    if (is_known && star_put_value(&star->row, label))
        star_put(&star->row, label, "%.8g", value);
}

static void describe_group(StarWriter *star, const StarOptics *optics) {
    bool has_microscope = optics->ctf.kilovolts > 0, has_size = optics->pixel_size > 0;
    const Ctf *ctf = has_microscope ? &optics->ctf : &USUAL_OPTICS;
    star_put_columns(&star->group, optics->columns);
    put_in_group(star, "OpticsGroup", optics->given_group, false);
    if (!star_put_value(&star->group, "OpticsGroupName"))
        star_put(&star->group, "OpticsGroupName", "%s", "");
    put_in_group(star, "Voltage", ctf->kilovolts, has_microscope);
    put_in_group(star, "SphericalAberration", ctf->aberration, has_microscope);
    put_in_group(star, "AmplitudeContrast", ctf->amplitude_contrast, has_microscope);
    put_in_group(star, "CtfDataArePhaseFlipped", ctf->state == CTF_PHASE_FLIPPED, has_microscope);
    put_in_group(star, "CtfDataAreCtfPremultiplied", ctf->state == CTF_PREMULTIPLIED,
                 has_microscope);
    aberrations_put(&star->group, &ctf->aberrations);
    double pixel_size = has_size ? optics->pixel_size : 1;
    /* The size in a header was rounded to single precision from a few digits. */
    char digits[32];
    snprintf(digits, sizeof digits, "%.7g", pixel_size);
    pixel_size = strtod(digits, NULL);
    if (star->rows.names_micrographs)
        put_in_group(star, "MicrographPixelSize", pixel_size, has_size);
    if (star->rows.dim) {
        put_in_group(star, "ImagePixelSize", pixel_size, has_size);
        put_in_group(star, "ImageSize", optics->side, true);
        put_in_group(star, "ImageDimensionality", star->rows.dim, true);
    }
    star->lacks_microscope |= !has_microscope && !star->rows.lacks_ctf;
    star->lacks_pixel_size |= !has_size;
    star->has_odd_side |= optics->side % 2;
    star->has_flipped_phases |= ctf->state == CTF_PHASE_FLIPPED;
}

/* False if another group has it already. */
static bool claim(StarWriter *star, const char *word) {
    return !json_object_get(star->taken, word) &&
           json_object_set_new_nocheck(star->taken, word, json_true()) == 0;
}

/* RELION matches the groups of two tables by their names. */
static bool add_group(StarWriter *star, const StarOptics *optics, int *number) {
    if (star->group_count == MAX_OPTICS_GROUPS)
        return FAIL("the items make more than %d optics groups", MAX_OPTICS_GROUPS);
    char word[64];
    snprintf(word, sizeof word, "\t%d", optics->given_group);
    *number =
        optics->given_group && claim(star, word) ? optics->given_group : star->last_number + 1;
    snprintf(word, sizeof word, "\t%d", *number);
    claim(star, word);
    star->last_number = max_int(star->last_number, *number);
    describe_group(star, optics);
    star_put(&star->group, "OpticsGroup", "%d", *number);
    const char *name = star_put_value(&star->group, "OpticsGroupName");
    if (!name || !*name || !claim(star, name)) {
        snprintf(word, sizeof word, "opticsGroup%d", *number);
        star_put(&star->group, "OpticsGroupName", "%s%s", word, claim(star, word) ? "" : "b");
    }
    char *row = star_take_row(&star->group);
    if (!row || !(row = pool_copy_text(&star->pool, row)) ||
        !buffer_reserve(&star->groups, (size_t)star->group_count + 1, sizeof(WrittenGroup)))
        return false;
    ((WrittenGroup *)star->groups.data)[star->group_count++] = (WrittenGroup){*number, row};
    return true;
}

/* All that tells one group from another. Free it. */
static char *key_of(const StarOptics *optics) {
    const Ctf *ctf = &optics->ctf;
    const double *tilt = ctf->aberrations.beam_tilt, *stretch = ctf->aberrations.stretch;
    char *key;
    return asprintf(&key, "%a %a %a %a %a %a %a %a %a %d %a %d %d %s", tilt[0], tilt[1], stretch[0],
                    stretch[1], stretch[2], stretch[3], ctf->kilovolts, ctf->aberration,
                    ctf->amplitude_contrast, ctf->state, optics->pixel_size, optics->side,
                    optics->given_group, optics->columns ? optics->columns : "") < 0
               ? NULL
               : key;
}

bool star_put_optics(StarWriter *star, const StarOptics *optics) {
    char *key = key_of(optics);
    if (!key)
        return FAIL("out of memory");
    int number = (int)json_integer_value(json_object_get(star->numbers, key));
    bool ok = true;
    if (number) {
        describe_group(star, optics); /* for the sake of the row */
        ok = star_take_row(&star->group) != NULL;
    } else {
        ok = add_group(star, optics, &number) &&
             (json_object_set_new_nocheck(star->numbers, key, json_integer(number)) == 0 ||
              FAIL("out of memory"));
    }
    free(key);
    star_put(&star->row, "OpticsGroup", "%d", number);
    return ok;
}

void star_put_defocus(StarWriter *star, const Ctf *ctf) {
    star_put(&star->row, "DefocusU", "%.10g", ctf->defocus_u);
    star_put(&star->row, "DefocusV", "%.10g", ctf->defocus_v);
    star_put(&star->row, "DefocusAngle", "%.10g", ctf->angle);
    star_put(&star->row, "PhaseShift", "%.10g", ctf->phase_shift);
}

bool star_end_row(StarWriter *star) {
    const char *row = star_take_row(&star->row);
    star->row_count++;
    return row && (fprintf(star->waiting.file, "%s\n", row) >= 0 || output_flush(&star->waiting));
}

static void tell_of_limits(const StarWriter *star, const Output *output) {
    if (star->has_odd_side)
        note("the items have an odd side, from which RELION makes wrong maps; crop them to an even "
             "one");
    if (star->has_flipped_phases) {
        fputs("# The phases are flipped; RELION must be told so by --ctf_phase_flipped.\n",
              output->file);
        warning("RELION does not read from the STAR table that the phases are flipped; give its "
                "programs --ctf_phase_flipped");
    }
    if (!star->lacks_microscope && !star->lacks_pixel_size)
        return;
    const char *what = !star->lacks_pixel_size ? "voltage, aberration and amplitude contrast are"
                       : star->lacks_microscope
                           ? "voltage, aberration, amplitude contrast and pixel size are"
                           : "pixel size is";
    fprintf(output->file, "# The %s unknown; placeholders stand in.\n", what);
    note("the %s unknown, so the STAR table holds placeholders", what);
}

static int compare_groups(const void *first, const void *second) {
    return ((const WrittenGroup *)first)->number - ((const WrittenGroup *)second)->number;
}

static void write_groups(StarWriter *star, FILE *file) {
    WrittenGroup *groups = star->groups.data;
    if (groups)
        qsort(groups, (size_t)star->group_count, sizeof *groups, compare_groups);
    else
        describe_group(star, &(StarOptics){0});
    star_write_labels(&star->group, "optics", file);
    for (int i = 0; groups && i < star->group_count; i++)
        star_write_row(&star->group, groups[i].row, NULL, file);
}

static bool write_rows(StarWriter *star, const int *numbers, FILE *file) {
    if (!star->row_count)
        star_put(&star->row, star->rows.names_micrographs ? "MicrographName" : "ImageName", "0");
    star_write_labels(&star->row, star->rows.block, file);
    char *line = NULL;
    size_t room = 0;
    while (getline(&line, &room, star->waiting.file) > 0)
        star_write_row(&star->row, line, numbers, file);
    free(line);
    return feof(star->waiting.file) || FAIL("cannot read the rows back: %s", strerror(errno));
}

bool star_writer_finish(StarWriter *star, const int *numbers, Output *output) {
    const char *folder = star->folder ? star->folder : working_folder();
    if (folder && !strpbrk(folder, "\r\n"))
        fprintf(output->file, FOLDER_COMMENT "%s\n", folder);
    tell_of_limits(star, output);
    write_groups(star, output->file);
    bool ok = output_rewind(&star->waiting) && write_rows(star, numbers, output->file);
    fclose(star->waiting.file);
    star_loop_free(&star->row);
    star_loop_free(&star->group);
    buffer_free(&star->groups);
    json_decref(star->numbers);
    json_decref(star->taken);
    pool_free(&star->pool);
    return ok && output_flush(output);
}
