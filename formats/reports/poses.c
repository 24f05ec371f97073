#include "formats/reports/poses.h"

#include "common/core/base/text.h"

#include <errno.h>
#include <string.h>

static const char PROJECTION_COLUMNS[] = "item,x,y,first,second,third,half,probability\n";

static const char *columns_of(int dim) {
    return dim == 2 ? "item,x,y,angle,probability\n"
                    : "item,x,y,z,first,second,third,probability\n";
}

bool pose_list_open(PoseList *list, const char *path, const Header *header, bool as_star) {
    const Setup *setup = &header->setup;
    *list = (PoseList){.setup = setup};
    if (!output_open(&list->output, path, OUTPUT_TEXT))
        return false;
    if (as_star)
        return pose_star_open(&list->star, header);
    fputs(setup->is_projected ? PROJECTION_COLUMNS : columns_of(setup->dim), list->output.file);
    return true;
}

bool pose_list_add(PoseList *list, const Patches *patch, const Copy *copies, int count) {
    FILE *file = list->output.file;
    int dim = list->setup->dim;
    for (const Copy *copy = copies; copy < copies + count; copy++) {
        if (list->star.header) {
            if (!pose_star_add(&list->star, patch, copy))
                return false;
            continue;
        }
        double angles[3];
        rotation_to_angles(&copy->pose.rotation, angles);
        const Facts *facts = patch_facts(patch);
        fprintf(file, "%lld", (long long)(facts->is_cut ? facts->parent_item : patch->item));
        for (int axis = 0; axis < dim; axis++)
            fprintf(file, ",%.2f", facts->corner[axis] + copy->pose.centre[axis]);
        for (int k = signal_dim(list->setup) == 2 ? 2 : 0; k < 3; k++)
            fprintf(file, ",%.2f", angles[k]);
        if (list->setup->is_projected)
            fprintf(file, ",%d", copy->half + 1);
        fprintf(file, ",%.4f\n", copy->probability);
    }
    return !ferror(file) || output_flush(&list->output);
}

bool pose_list_close(PoseList *list) {
    return (!list->star.header || pose_star_finish(&list->star, &list->output)) &&
           output_close(&list->output);
}

static bool parse_row(char *line, int dim, int columns, int64_t *item, Copy *copy) {
    *copy = (Copy){.pose.rotation = rotation_identity()};
    line[strcspn(line, "\n")] = '\0';
    bool ok = text_to_integer(strsep(&line, ","), item);
    for (int column = 0; column < columns && ok; column++)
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
    bool has_header = fgets(line, sizeof line, file),
         is_projected = has_header && dim == 3 && strcmp(line, PROJECTION_COLUMNS) == 0;
    bool ok = (has_header && (is_projected || strcmp(line, columns_of(dim)) == 0)) ||
              FAIL("it is not a CSV list of %d-D poses from accum-aligned", dim);
    for (long number = 2; ok && fgets(line, sizeof line, file); number++) {
        int64_t item;
        Copy copy;
        ok = (parse_row(line, is_projected ? 2 : dim, dim == 2 ? 4 : 7, &item, &copy) ||
              FAIL("line %ld is not a pose", number)) &&
             take(context, item, &copy);
    }
    ok = ok && (!ferror(file) || FAIL("cannot read: %s", strerror(errno)));
    fclose(file);
    return ok || FAIL_IN(path);
}
