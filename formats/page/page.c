#include "formats/page/page.h"

/* Views are averaged from at most so many copies, which fill each of them. */
enum { MOST_ROWS = 50000 };
/* In radii: the averages of views are smoothed to about this period. It does not follow the map's
 * resolution, since a poor map must be seen to lack what the data have. */
#define SHOWN_PERIOD 0.15

bool page_init(Page *page, const Setup *setup, const Average *averages) {
    *page = (Page){setup, averages, .excerpts.radius = setup->radius, .last_item = -1};
    if (setup->dim == 3)
        page->spreads = POOL_NEW(&page->pool, ViewSpread, class_count(setup));
    return !page->pool.failed &&
           symmetry_make(&page->symmetry, *setup->symmetry ? setup->symmetry : "C1");
}

bool page_add_copy(void *context, int64_t item, const Copy *copy) {
    Page *page = context;
    page->has_other_classes |= copy->class_index >= class_count(page->setup);
    if (copy->class_index != JUNK && !page->has_other_classes) {
        timeline_count_copy(&page->timeline, item);
        page->listed_items += item != page->last_item;
        page->last_item = item;
        if (page->spreads)
            view_spread_add(&page->spreads[copy->class_index], &page->symmetry,
                            &copy->pose.rotation);
    }
    if (*page->setup->symmetry && page->row_count < MOST_ROWS) {
        if (!buffer_reserve(&page->first_rows, MOST_ROWS, sizeof(ListedCopy)))
            return false;
        ((ListedCopy *)page->first_rows.data)[page->row_count++] = (ListedCopy){item, *copy};
    }
    return excerpts_mark(&page->excerpts, item, copy);
}

bool page_start_views(Page *page) {
    if (page->has_other_classes)
        return FAIL("the poses have more classes than the result");
    page->views = POOL_NEW(&page->pool, ViewAverages, class_count(page->setup));
    bool ok = page->views != NULL;
    for (int index = 0; index < class_count(page->setup) && ok; index++)
        ok = view_averages_init(&page->views[index], &page->spreads[index], &page->symmetry,
                                page->setup->radius);
    return ok;
}

/* The list has the copies of each tile in turn. */
static bool add_field_to_views(Page *page, const Setup *setup, const Patches *field) {
    int side = cut_side(page->setup->radius);
    Pool pool = {0};
    Patches cut = {
        {side, side, 1}, .values = POOL_NEW(&pool, float, (side * side)), .facts = field->facts};
    Box near = box_grown(field->core, 2, (int)page->setup->radius);
    bool ok = cut.values != NULL;
    for (; ok && page_wants_projections(page); page->next_row++) {
        const ListedCopy *row = (const ListedCopy *)page->first_rows.data + page->next_row;
        Pose pose = row->copy.pose;
        int centre[3] = {0};
        Box box = box_of_size(cut.size);
        for (int axis = 0; axis < 2; axis++) {
            centre[axis] =
                (int)fmax(-MAX_SIDE, fmin(MAX_SIDE, pose.centre[axis] - field->corner[axis]));
            box.lo[axis] = centre[axis] - side / 2;
            pose.centre[axis] -= field->corner[axis] + box.lo[axis];
        }
        if (row->item != field->item || !box_holds(&near, centre))
            break;
        copy_periodic(field->values, field->size, box, cut.values);
        ok = row->copy.class_index == JUNK ||
             view_averages_add(&page->views[row->copy.class_index], setup, &cut, &pose);
    }
    pool_free(&pool);
    return ok;
}

/* The list has one row for each projection but a repeat. In that of release 1.2, a blank has none.
 */
bool page_add_to_views(Page *page, const Setup *setup, const Patches *patch) {
    if (!page_wants_projections(page) || patch->are_repeats)
        return true;
    if (setup->model == MODEL_MTD)
        return add_field_to_views(page, setup, patch);
    const Facts *facts = patch_facts(patch);
    const ListedCopy *row = (const ListedCopy *)page->first_rows.data + page->next_row;
    Pose pose = row->copy.pose;
    bool is_its_own = row->item == patch_listed_item(patch) &&
                      (!patch_is_blank(patch) || row->copy.class_index == JUNK);
    for (int axis = 0; axis < 2; axis++) {
        pose.centre[axis] -= facts->corner[axis];
        is_its_own &= fabs(pose.centre[axis] - patch->size[axis] / 2.0) <= patch->size[axis];
    }
    page->next_row += is_its_own;
    return !is_its_own || row->copy.class_index == JUNK ||
           view_averages_add(&page->views[row->copy.class_index], setup, patch, &pose);
}

bool page_finish_views(Page *page, const Setup *setup) {
    bool ok = true;
    for (int index = 0; index < class_count(page->setup) && ok; index++)
        ok = view_averages_finish(&page->views[index], setup, &page->averages[index].signal,
                                  SHOWN_PERIOD * page->setup->radius);
    return ok;
}

void page_free(Page *page) {
    for (int index = 0; page->views && index < class_count(page->setup); index++)
        view_averages_free(&page->views[index]);
    tracks_free(&page->tracks);
    timeline_free(&page->timeline);
    messages_free(&page->messages);
    excerpts_free(&page->excerpts);
    buffer_free(&page->first_rows);
    pool_free(&page->pool);
}
