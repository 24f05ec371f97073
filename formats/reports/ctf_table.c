#include "formats/reports/ctf_table.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"
#include "formats/files/aberrations.h"
#include "formats/files/optics.h"
#include "formats/files/recognise.h"

#include <string.h>

bool ctf_table_open(CtfTable *table, const char *path) {
    *table = (CtfTable){.is_csv = text_ends_with(path, ".csv")};
    if (!output_open(&table->output, path, OUTPUT_TEXT))
        return false;
    if (table->is_csv)
        fputs("file,u,v,angle,score,resolution,phase_shift,tilt,tilt_direction\n",
              table->output.file);
    return table->is_csv ||
           star_writer_open(&table->star, (StarRows){"micrographs", .names_micrographs = true});
}

/* Quoted as in RFC 4180. A spreadsheet would run a name that starts like a formula, so that gets
 * the working directory before it. */
static void write_csv_name(FILE *file, const char *name) {
    char printable[4 * MESSAGE_SIZE];
    text_escape(name, printable, sizeof printable);
    const char *quote = strpbrk(printable, ",\"") ? "\"" : "";
    fprintf(file, "%s%s", quote, strchr("=+-@", *name) && name[1] ? "./" : "");
    for (const char *next = printable; *next; next++)
        fprintf(file, *next == '"' ? "\"%c" : "%c", *next);
    fputs(quote, file);
}

bool ctf_table_add(CtfTable *table, const Facts *micrograph, const CtfFit *fit) {
    const Ctf *ctf = &fit->ctf;
    FILE *file = table->output.file;
    if (table->is_csv) {
        write_csv_name(file, micrograph->name);
        if (fit->fault)
            fputs(",nan,nan,nan,0,nan,nan,nan,nan\n", file);
        else
            fprintf(file, ",%.1f,%.1f,%.2f,%.4f,%.2f,%.1f,%.1f,%.1f\n", ctf->defocus_u,
                    ctf->defocus_v, ctf->angle, fit->score, fit->resolution, ctf->phase_shift,
                    stage_tilt(ctf), atan2(ctf->slope[1], ctf->slope[0]) * 180 / M_PI);
        return output_flush(&table->output);
    }
    StarWriter *star = &table->star;
    StarLoop *row = &star->row;
    if (!star->row_count && names_tiff(micrograph->name))
        note("RELION reverses the rows of TIFF files, and we do not, so the angles of the defocus "
             "have the wrong sign for it");
    star_put_columns(row, micrograph->columns);
    star_put(row, "MicrographName", "%s", micrograph->name);
    if (ctf->phase_shift != 0 || star_put_value(row, "PhaseShift"))
        star_put(row, "PhaseShift", "%.2f", ctf->phase_shift);
    if (!star_put_optics(star, &(StarOptics){*ctf, micrograph->pixel_size, 0,
                                             micrograph->optics_group, micrograph->optics_columns}))
        return false;
    star_put(row, "DefocusU", "%.1f", ctf->defocus_u);
    star_put(row, "DefocusV", "%.1f", ctf->defocus_v);
    star_put(row, "CtfAstigmatism", "%.1f", ctf->defocus_u - ctf->defocus_v);
    star_put(row, "DefocusAngle", "%.2f", ctf->angle);
    star_put(row, "CtfFigureOfMerit", "%.4f", fit->score);
    star_put(row, "CtfMaxResolution", "%.2f", fit->fault ? UNFIT_RESOLUTION : fit->resolution);
    for (int axis = 0; axis < 2; axis++)
        if (HAS_NONZERO(ctf->slope) || star_put_value(row, SLOPE_LABELS[axis]))
            star_put(row, SLOPE_LABELS[axis], "%.4f", ctf->slope[axis]);
    return star_end_row(star);
}

bool ctf_table_close(CtfTable *table) {
    return (table->is_csv || star_writer_finish(&table->star, NULL, &table->output)) &&
           output_close(&table->output);
}
