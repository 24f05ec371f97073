#include "formats/files/stacks.h"

#include "common/core/base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool stacks_locate(const Stacks *stacks, const char *name, char path[2 * MAX_PATH]) {
    const char *table = stacks->table;
    snprintf(path, (size_t)2 * MAX_PATH, "%s%s", *name == '/' ? "" : "./", name);
    for (const char *slash = table + strlen(table); access(path, F_OK) != 0;) {
        if (*name == '/' || !(slash = memrchr(table, '/', (size_t)(slash - table))))
            return FAIL("it is neither in the working directory nor beside the table");
        snprintf(path, (size_t)2 * MAX_PATH, "%.*s/%s", (int)(slash - table), table, name);
    }
    return true;
}

static Raster *open_stack(Stacks *stacks, const char *name, RasterOptions options) {
    for (Stack *stack = stacks->open; stack < stacks->open + OPEN_STACKS; stack++)
        if (stack->is_open && strcmp(stack->name, name) == 0)
            return &stack->raster;
    Stack *stack = &stacks->open[stacks->openings++ % OPEN_STACKS];
    if (stack->is_open)
        raster_close(&stack->raster);
    snprintf(stack->name, sizeof stack->name, "%s", name);
    stack->is_open = stacks_locate(stacks, name, stack->path);
    bool ok = stack->is_open && raster_open(&stack->raster, stack->path, &options) &&
              (!stack->raster.is_table || FAIL("it is another table")) &&
              raster_allow_any_order(&stack->raster);
    return ok || FAIL("%.300s: %s", name, failure_message()) ? &stack->raster : NULL;
}

static bool check_number(const Raster *raster, const char *file, bool is_numbered, double number) {
    long long items = raster->items;
    if (number < 1 || number > (double)items)
        return FAIL("it asks for item %.0f of %.300s, which holds items 1 to %lld", number, file,
                    items);
    return is_numbered || items == 1 ||
           FAIL("%.300s holds %lld items; name one as N@FILE", file, items);
}

Raster *stacks_find(Stacks *stacks, const char *name, RasterOptions options, double dim,
                    int64_t *index) {
    size_t digits = strspn(name, "0123456789");
    bool is_numbered = digits > 0 && name[digits] == '@';
    const char *file = is_numbered ? name + digits + 1 : name;
    if (!options.dim)
        options.dim = dim == 3                                                   ? 3
                      : dim == 2 || is_numbered || text_ends_with(file, ".mrcs") ? 2
                                                                                 : 0;
    options.prefer_volume = true;
    Raster *raster = open_stack(stacks, file, options);
    double number = is_numbered ? strtod(name, NULL) : 1;
    if (!raster || !check_number(raster, file, is_numbered, number))
        return NULL;
    *index = (int64_t)number - 1;
    return raster;
}

void stacks_close(Stacks *stacks) {
    for (Stack *stack = stacks->open; stack < stacks->open + OPEN_STACKS; stack++)
        if (stack->is_open)
            raster_close(&stack->raster);
}
