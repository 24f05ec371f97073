#include "formats/reports/poses.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static const char PROJECTION_COLUMNS[] = "item,x,y,first,second,third,half,probability";

static const char *columns_of(int dim) {
    return dim == 2 ? "item,x,y,angle,probability" : "item,x,y,z,first,second,third,probability";
}

bool pose_list_open(PoseList *list, const char *path, const Header *header, bool as_star) {
    const Setup *setup = &header->setup;
    *list = (PoseList){.setup = setup};
    if (!output_open(&list->output, path, OUTPUT_TEXT))
        return false;
    if (as_star)
        return pose_star_open(&list->star, header);
    fprintf(list->output.file, "%s,class\n",
            setup->is_projected ? PROJECTION_COLUMNS : columns_of(setup->dim));
    return !setup->will_rank || output_open_scratch(&list->waiting);
}

bool pose_list_add(PoseList *list, const Patches *patch, const Copy *copies, int count) {
    Output *rows = list->waiting.file ? &list->waiting : &list->output;
    FILE *file = rows->file;
    int dim = list->setup->dim;
    for (const Copy *copy = copies; copy < copies + count; copy++) {
        if (list->star.header) {
            if (!pose_star_add(&list->star, patch, copy))
                return false;
            continue;
        }
        if (patch->are_repeats)
            continue;
        double angles[3];
        rotation_to_angles(&copy->pose.rotation, angles);
        const Facts *facts = patch_facts(patch);
        fprintf(file, "%lld", (long long)patch_listed_item(patch));
        for (int axis = 0; axis < dim; axis++)
            fprintf(file, ",%.2f", facts->corner[axis] + copy->pose.centre[axis]);
        for (int k = signal_dim(list->setup) == 2 ? 2 : 0; k < 3; k++)
            fprintf(file, ",%.2f", angles[k]);
        if (list->setup->is_projected)
            fprintf(file, ",%d", copy->half + 1);
        fprintf(file, ",%.4f,%d\n", copy->probability, class_number(copy->class_index));
    }
    return !ferror(file) || output_flush(rows);
}

/* Each waiting row ends with its class, which gets its new number. */
static bool write_renumbered(Output *rows, const int *numbers, FILE *file) {
    if (!output_rewind(rows))
        return false;
    char *line = NULL;
    size_t room = 0;
    while (getline(&line, &room, rows->file) > 0) {
        const char *last = strrchr(line, ',') + 1;
        fprintf(file, "%.*s%d\n", (int)(last - line), line, numbers[strtol(last, NULL, 10)]);
    }
    free(line);
    bool ok = feof(rows->file) || FAIL("cannot read the list back: %s", strerror(errno));
    fclose(rows->file);
    return ok;
}

bool pose_list_close(PoseList *list, const int *order) {
    bool waits = list->setup->will_rank;
    int numbers[MAX_CLASSES + 1] = {0};
    for (int rank = 0; waits && rank < class_count(list->setup); rank++)
        numbers[class_number(order[rank])] = class_number(rank);
    return (list->star.header
                ? pose_star_finish(&list->star, waits ? numbers : NULL, &list->output)
                : !waits || write_renumbered(&list->waiting, numbers, list->output.file)) &&
           output_close(&list->output);
}
