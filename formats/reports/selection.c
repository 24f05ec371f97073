#include "formats/reports/selection.h"

#include "common/core/base/text.h"
#include "formats/files/star.h"
#include "formats/reports/pose_reader.h"
#include "formats/stream/averages.h"

#include <stdlib.h>
#include <string.h>

static bool parse_number(const char **text, int64_t *number) {
    char word[16];
    size_t length = strcspn(*text, ",-");
    snprintf(word, sizeof word, "%.*s", (int)length, *text);
    *text += length;
    return length < sizeof word && text_to_integer(word, number) && *number <= MAX_CLASS;
}

bool selection_parse(Selection *selection, const char *list) {
    for (const char *next = list; selection->range_count < MAX_RANGES; next++) {
        int64_t first = 0;
        bool ok = parse_number(&next, &first);
        int64_t last = first;
        if (ok && *next == '-') {
            next++;
            ok = parse_number(&next, &last) && last >= first && *next != '-';
        }
        if (!ok)
            break;
        selection->ranges[selection->range_count].first = first;
        selection->ranges[selection->range_count++].last = last;
        if (!*next)
            return true;
    }
    return FAIL("--keep takes up to %d classes or ranges, such as 1,3,5-8; not '%.200s'",
                MAX_RANGES, list);
}

/* It also counts. */
static bool keeps(Selection *selection, double number) {
    bool is_kept = false;
    for (int i = 0; i < selection->range_count; i++)
        is_kept |= number >= (double)selection->ranges[i].first &&
                   number <= (double)selection->ranges[i].last;
    selection->seen++;
    selection->kept += is_kept;
    return is_kept;
}

typedef struct {
    int64_t item;
    int number;
    double centre[3];
} Label;

typedef struct {
    Buffer list;
    size_t count;
} Labels;

static bool add_label(void *context, int64_t item, const Copy *copy) {
    Labels *labels = context;
    if (!buffer_reserve(&labels->list, labels->count + 1, sizeof(Label)))
        return false;
    ((Label *)labels->list.data)[labels->count++] =
        (Label){item,
                class_number(copy->class_index),
                {copy->pose.centre[0], copy->pose.centre[1], copy->pose.centre[2]}};
    return true;
}

static int compare_labels(const void *a, const void *b) {
    int64_t left = ((const Label *)a)->item, right = ((const Label *)b)->item;
    return (left > right) - (left < right);
}

static bool read_labels(const char *path, int dim, Labels *labels) {
    if (!pose_list_read(path, dim, add_label, labels))
        return false;
    Label *list = labels->list.data;
    if (!list)
        return FAIL("%s lists no copy", path);
    qsort(list, labels->count, sizeof *list, compare_labels);
    for (size_t i = 1; i < labels->count; i++)
        if (list[i].item == list[i - 1].item)
            return FAIL("%s lists item %lld twice, so its copies are picks; list those as STAR, "
                        "and select from that table",
                        path, (long long)list[i].item);
    return true;
}

/* A list leaves out repeats and may leave out blanks, which then count as junk. */
static bool label_patch(const Labels *labels, const Patches *patch, Facts *facts) {
    *facts = *patch_facts(patch);
    if (!labels->count)
        return facts->has_class ||
               FAIL("item %lld brings no class; give --poses, or import a STAR table that has "
                    "_rlnClassNumber",
                    (long long)patch->item);
    if (facts->is_cut)
        return FAIL("a CSV list names the micrographs of picks, and not the picks; list them as "
                    "STAR, and select from that table");
    const Label *label = bsearch(&(Label){.item = patch->item}, labels->list.data, labels->count,
                                 sizeof(Label), compare_labels);
    for (int axis = 0; axis < 3 && label; axis++)
        if (fabs(label->centre[axis] - patch->size[axis] / 2.0) > patch->size[axis])
            return FAIL("the list puts item %lld far outside its patch, so it is not of these "
                        "observations",
                        (long long)patch->item);
    facts->has_class = true;
    facts->class_number = label ? label->number : 0;
    return label || patch->are_repeats || patch_is_blank(patch) ||
           FAIL("the list lacks item %lld, so it is not of these observations",
                (long long)patch->item);
}

/* Each run of kept patches makes a frame. */
static bool select_patches(Selection *selection, const Labels *labels, Patches patches,
                           Buffer *buffer, Writer *writer) {
    if (!buffer_reserve(buffer, (size_t)patches.span.count, sizeof(Facts)))
        return false;
    Facts *facts = buffer->data;
    for (int64_t i = 0; i < patches.span.count; i++) {
        Patches patch = patches_slice(&patches, i, 1);
        if (!label_patch(labels, &patch, &facts[i]))
            return false;
    }
    patches.facts = facts;
    for (int64_t first = 0, end = 0; end <= patches.span.count; end++) {
        if (end < patches.span.count && keeps(selection, facts[end].class_number))
            continue;
        Patches run = patches_slice(&patches, first, end - first);
        if (end > first && !write_patches(writer, &run))
            return false;
        first = end + 1;
    }
    return true;
}

/* `end` is the item that would come next, in the stream or in its shard. */
static bool check_last_label(const Labels *labels, int64_t end) {
    int64_t last = labels->count ? ((const Label *)labels->list.data)[labels->count - 1].item : -1;
    return last < end ||
           FAIL("the list goes on to item %lld, past the last of these observations, so it is not "
                "of them",
                (long long)last);
}

bool select_observations(Selection *selection, Reader *reader, const char *poses, Writer *writer) {
    Labels labels = {0};
    Buffer facts = {0};
    Patches patches;
    ReadStatus status = READ_FAILED;
    bool ok = (reader->header.setup.model != MODEL_MTD ||
               FAIL("a field holds copies of every class; list them with --poses FILE.star, and "
                    "select from that table")) &&
              (!poses || read_labels(poses, reader->header.setup.dim, &labels));
    int64_t end = 0;
    while (ok && (status = read_patches(reader, &patches)) == READ_ITEM) {
        int64_t after = patches.item + patches.span.count * patches.span.stride;
        end = after > end ? after : end;
        ok = select_patches(selection, &labels, patches, &facts, writer);
    }
    ok = ok && (status != READ_END || check_last_label(&labels, end));
    buffer_free(&labels.list);
    buffer_free(&facts);
    return ok && status == READ_END;
}

bool select_averages(Selection *selection, Setup *setup, Average *averages) {
    int kept[MAX_CLASSES], count = 0;
    for (int i = 0; i < selection->range_count; i++)
        if (selection->ranges[i].first < 1 || selection->ranges[i].last > class_count(setup))
            return FAIL("the result has only the classes from 1 to %d", class_count(setup));
    for (int index = 0; index < class_count(setup); index++)
        if (keeps(selection, class_number(index)))
            kept[count++] = index;
    return keep_classes(setup, averages, kept, count);
}

/* Copies the lines up to this one, and that too if it is kept. */
static bool copy_lines(TextLines *lines, long long last, bool keeps_last, Output *output) {
    for (bool more = true; lines->number < last;) {
        if (!text_lines_next(lines, &more))
            return false;
        if (!more)
            break;
        if (lines->number < last || keeps_last)
            fprintf(output->file, "%s\n", (const char *)lines->text.data);
    }
    return !ferror(output->file) || output_flush(output);
}

static bool copy_rows(Selection *selection, Star *rows, TextLines *lines, Output *output) {
    for (bool more = true; more;) {
        double number = 0;
        if (!star_next_row(rows, &more))
            return false;
        bool has_class = more && rows->in_loop && star_value(rows, "ClassNumber");
        if ((has_class && !star_number(rows, "ClassNumber", &number)) ||
            !copy_lines(lines, rows->lines.number, !has_class || keeps(selection, number), output))
            return false;
    }
    return selection->seen > 0 || FAIL("it has no rows with _rlnClassNumber");
}

bool select_rows(Selection *selection, const char *table, Output *output) {
    Bytes bytes;
    Star rows = {.lines.bytes = &bytes};
    TextLines lines = {.bytes = &bytes};
    bool ok = bytes_open(&bytes, table) && bytes_spool(&bytes) &&
              (copy_rows(selection, &rows, &lines, output) || FAIL_IN(table));
    star_free(&rows);
    buffer_free(&lines.text);
    bytes_close(&bytes);
    return ok;
}
