#include "formats/reports/poses.h"

#include "common/base/text.h"

#include <errno.h>
#include <string.h>

#define DEGREES (180 / M_PI)

/* The rotation is Rz(third) Ry(second) Rz(first), with each turn from x towards y or from z towards
 * x. */
static void zyz_angles(const Rotation *rotation, double degrees[3]) {
    const double(*m)[3] = rotation->matrix;
    double sine = hypot(m[0][2], m[1][2]);
    degrees[0] = sine > 1e-9 ? DEGREES * atan2(m[2][1], -m[2][0]) : 0;
    degrees[1] = DEGREES * atan2(sine, m[2][2]);
    degrees[2] = DEGREES * (sine > 1e-9 ? atan2(m[1][2], m[0][2]) : atan2(-m[0][1], m[1][1]));
}

static const char *columns_of(int dim) {
    return dim == 2 ? "item,x,y,angle,probability\n"
                    : "item,x,y,z,first,second,third,probability\n";
}

bool pose_list_open(PoseList *list, const char *path, const Setup *setup) {
    *list = (PoseList){.setup = setup};
    if (!output_open(&list->output, path, OUTPUT_TEXT))
        return false;
    fputs(columns_of(setup->dim), list->output.file);
    return true;
}

bool pose_list_add(PoseList *list, const Patches *patch, const Copy *copies, int count) {

    FILE *file = list->output.file;
    int dim = list->setup->dim;
    for (const Copy *copy = copies; copy < copies + count; copy++) {
        double angles[3];
        zyz_angles(&copy->pose.rotation, angles);
        fprintf(file, "%lld", (long long)patch->item);
        for (int axis = 0; axis < dim; axis++)
            fprintf(file, ",%.2f", copy->pose.centre[axis]);
        for (int k = dim == 2 ? 2 : 0; k < 3; k++)
            fprintf(file, ",%.2f", angles[k]);
        fprintf(file, ",%.4f\n", copy->probability);
    }
    return !ferror(file) || output_flush(&list->output);
}

bool pose_list_close(PoseList *list) {
    return output_close(&list->output);
}

static bool parse_row(char *line, int dim, int64_t *item, Copy *copy) {
    *copy = (Copy){.pose.rotation = rotation_identity()};
    line[strcspn(line, "\n")] = '\0';
    bool ok = text_to_integer(strsep(&line, ","), item);
    for (int column = 0; column < (dim == 2 ? 4 : 7) && ok; column++)
        ok = line && text_to_real(strsep(&line, ","),
                                  column < dim ? &copy->pose.centre[column] : &copy->probability);
    return ok && !line;
}

bool pose_list_read(const char *path, int dim,
                    bool (*take)(void *context, int64_t item, const Copy *copy), void *context) {
    FILE *file = fopen(path, "r");
    if (!file)
        return FAIL("%s: cannot open: %s", path, strerror(errno));
    char line[256];
    bool ok = (fgets(line, sizeof line, file) && strcmp(line, columns_of(dim)) == 0) ||
              FAIL("it is not a CSV list of %d-D poses from accum-aligned", dim);
    for (long number = 2; ok && fgets(line, sizeof line, file); number++) {
        int64_t item;
        Copy copy;
        ok = (parse_row(line, dim, &item, &copy) || FAIL("line %ld is not a pose", number)) &&
             take(context, item, &copy);
    }
    ok = ok && (!ferror(file) || FAIL("cannot read: %s", strerror(errno)));
    fclose(file);
    return ok || FAIL_IN(path);
}
