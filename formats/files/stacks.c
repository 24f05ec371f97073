#include "formats/files/stacks.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"
#include "formats/files/rescaling.h"

#define XXH_INLINE_ALL
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>
#include <xxhash.h>

/* Descriptors that are left for other files. */
enum { SPARE_DESCRIPTORS = 64 };

struct Stack {
    char name[MAX_PATH], path[2 * MAX_PATH]; /* as the table has it, and where it was found */
    Raster raster;
    int64_t earlier_items; /* in the file's arrays before the raster's */
    bool stays_open;
    Stack *next;
};

bool stacks_locate(Stacks *stacks, const char *name, char path[2 * MAX_PATH]) {
    Located located;
    if (!locate_listed(stacks->table, stacks->folder, name, &located))
        return false;
    if (*located.rival && !stacks->has_warned)
        warning("%s names %s, which fits two different files; %s is read, and not %s. If that is "
                "wrong, run from the folder that its names count from",
                stacks->table, name, located.path, located.rival);
    stacks->has_warned |= *located.rival != '\0';
    memcpy(path, located.path, sizeof located.path);
    return true;
}

static void close_stack(Stack **link) {
    Stack *stack = *link;
    *link = stack->next;
    raster_close(&stack->raster);
    free(stack);
}

static void close_oldest(Stacks *stacks) {
    int recent = 0;
    for (Stack **link = &stacks->open; *link; link = &(*link)->next)
        if (!(*link)->stays_open && ++recent == RECENT_STACKS) {
            close_stack(link);
            return;
        }
}

static bool has_descriptors_left(const Stack *stack) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return false;
    rlim_t needed = (rlim_t)stack->raster.bytes.input.descriptor + SPARE_DESCRIPTORS;
    return needed < limit.rlim_cur ||
           setrlimit(RLIMIT_NOFILE, &(struct rlimit){needed + 1, limit.rlim_max}) == 0;
}

static bool note_unpacking(Stacks *stacks, Stack *stack) {
    uint64_t hash = XXH64(stack->name, strlen(stack->name), 0);
    for (size_t i = 0; i < stacks->unpacked_count; i++)
        if (((const uint64_t *)stacks->unpacked.data)[i] == hash) {
            stack->stays_open = has_descriptors_left(stack);
            return true;
        }
    if (!buffer_reserve(&stacks->unpacked, stacks->unpacked_count + 1, sizeof hash))
        return false;
    ((uint64_t *)stacks->unpacked.data)[stacks->unpacked_count++] = hash;
    return true;
}

/* Puts it first in the list. */
static bool open_stack(Stacks *stacks, const char *name, RasterOptions options, double number) {
    Stack **link = &stacks->open;
    while (*link && strcmp((*link)->name, name) != 0)
        link = &(*link)->next;
    Stack *stack = *link;
    if (stack && number > (double)stack->earlier_items) {
        *link = stack->next;
        stack->next = stacks->open;
        stacks->open = stack;
        return true;
    }
    if (stack)
        close_stack(link);
    close_oldest(stacks);
    if (!(stack = calloc(1, sizeof *stack)))
        return FAIL("out of memory");
    stack->next = stacks->open;
    stack->raster.bytes.input.descriptor = -1;
    stacks->open = stack;
    snprintf(stack->name, sizeof stack->name, "%s", name);
    return stacks_locate(stacks, name, stack->path) &&
           raster_open(&stack->raster, stack->path, &options) &&
           (!stack->raster.is_table || FAIL("it is another table")) &&
           raster_allow_any_order(&stack->raster) &&
           (!stack->raster.bytes.is_spooled || note_unpacking(stacks, stack));
}

/* Items are numbered through all the arrays of a file. */
static bool go_to_array(Stack *stack, double number) {
    for (bool more = true; more && number > (double)(stack->earlier_items + stack->raster.items);) {
        int64_t items = stack->raster.items;
        if (!raster_next(&stack->raster, &more))
            return false;
        stack->earlier_items += more ? items : 0;
    }
    return true;
}

static bool check_number(const Stack *stack, bool is_numbered, double number) {
    long long items = stack->earlier_items + stack->raster.items;
    if (number < 1 || number > (double)items)
        return FAIL("it asks for item %.0f of %.300s, which holds items 1 to %lld", number,
                    stack->name, items);
    return is_numbered || items == 1 ||
           FAIL("%.300s holds %lld items; name one as N@FILE", stack->name, items);
}

/* The content tells the format, so that part of a name is only cut off. */
static void drop_format(Stacks *stacks, char *file) {
    static const char *const formats[] = {"mrc", "mrcs", "map", "spi", "stk", "tif", "tiff", NULL};
    char *colon = strrchr(file, ':'), path[2 * MAX_PATH];
    if (colon && text_choice(colon + 1, formats) >= 0 && !stacks_locate(stacks, file, path))
        *colon = '\0';
}

Raster *stacks_find(Stacks *stacks, const char *name, RasterOptions options, double dim,
                    int64_t *index) {
    size_t digits = strspn(name, "0123456789");
    bool is_numbered = digits > 0 && name[digits] == '@',
         is_stack = is_numbered || text_ends_with(name, ".mrcs") || text_ends_with(name, ":mrcs");
    char file[MAX_PATH];
    snprintf(file, sizeof file, "%s", is_numbered ? name + digits + 1 : name);
    drop_format(stacks, file);
    if (!options.dim)
        options.dim = dim == 3 ? 3 : dim == 2 || is_stack ? 2 : 0;
    options.prefer_volume = true;
    double number = is_numbered ? strtod(name, NULL) : 1;
    if (!open_stack(stacks, file, options, number) || !go_to_array(stacks->open, number)) {
        failure_set("%.300s: %s", file, failure_message());
        return NULL;
    }
    Stack *stack = stacks->open;
    if (!check_number(stack, is_numbered, number))
        return NULL;
    raster_as_stored(&stack->raster);
    *index = (int64_t)number - 1 - stack->earlier_items;
    return &stack->raster;
}

void stacks_rename(Stacks *stacks, const char *name, char *renamed, size_t size) {
    size_t digits = strspn(name, "0123456789"),
           start = digits > 0 && name[digits] == '@' ? digits + 1 : 0;
    char file[MAX_PATH], located[2 * MAX_PATH];
    snprintf(file, sizeof file, "%s", name + start);
    drop_format(stacks, file);
    const char *path = stacks->open && strcmp(stacks->open->name, file) == 0 ? stacks->open->path
                       : stacks_locate(stacks, file, located)                ? located
                                                                             : file;
    snprintf(renamed, size, "%.*s%s%s", (int)start, name,
             strncmp(path, "./", 2) == 0 && strcmp(path + 2, file) == 0 ? file : path,
             name + start + strlen(file));
}

void stacks_close(Stacks *stacks) {
    while (stacks->open)
        close_stack(&stacks->open);
    buffer_free(&stacks->unpacked);
}
