#include "formats/reports/tables.h"

#include "common/moments/harmonics/angular.h"

static void write_header(FILE *file, char separator, const char *names) {
    fputs(separator == ' ' ? "# " : "", file);
    for (; *names; names++)
        fputc(*names == ' ' ? separator : *names, file);
}

bool write_tuple_table(Output *output, char separator, const Setup *setup, const Moments *moments,
                       bool with_header) {
    FILE *file = output->file;
    int dim = setup->dim, highest = 0;
    for (int index = 0; index < setup->tuple_count; index++)
        highest = max_int(highest, setup->tuples[index].order);
    if (with_header) {
        write_header(file, separator, "order moment standard_error observations");
        for (int i = 0; i < highest * dim; i++)
            fprintf(file, "%c%c%d", separator, "xyz"[i % dim], i / dim + 1);
        fputc('\n', file);
    }
    for (int index = 0; index < setup->tuple_count; index++) {
        const Tuple *tuple = &setup->tuples[index];
        fprintf(file, "%d%c%.10g%c%.4g%c%lld", tuple->order, separator, moments->values[index],
                separator, moments->errors ? moments->errors[index] : NAN, separator,
                (long long)moments->observations);
        for (int i = 0; i < tuple->order * dim; i++)
            fprintf(file, "%c%.10g", separator, tuple->point[i / dim][i % dim]);
        for (int i = tuple->order * dim; i < highest * dim && separator == ','; i++)
            fputc(',', file);
        fputc('\n', file);
    }
    return output_flush(output);
}

bool write_angular_table(Output *output, char separator, const Basis *basis, int order,
                         const Grid *table) {
    double step = angular_step(basis->dim, table->size[0]);
    write_header(output->file, separator,
                 order == 2 ? "r1 r2 angle moment\n" : "r angle1 angle2 moment\n");
    Box box = box_of_size(table->size);
    FOR_EACH_POINT (place, box)
        fprintf(output->file, "%.6g%c%.6g%c%.6g%c%.7g\n", shell_radius(basis, place[2]), separator,
                order == 2 ? shell_radius(basis, place[1]) : step * place[1], separator,
                step * place[0], separator, table->values[box_index(&box, place)]);
    return output_flush(output);
}
