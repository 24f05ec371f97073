#include "filters/driver/name_list.h"

#include "common/cli/exit.h"
#include "common/cli/paths.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

static const char BYTE_ORDER_MARK[] = "\xef\xbb\xbf";

void name_list_open(NameList *list, const char *path) {
    *list = (NameList){
        path, strcmp(path, "-") == 0 ? STDIN_FILENO : open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC),
        .count = 0};
    if (list->descriptor < 0)
        die("cannot read %s: %s", path, strerror(errno));
    list->is_file = descriptor_is_file(list->descriptor);
    require(buffer_reserve(&list->name, PATH_MAX, 1));
}

/* An editor or a spreadsheet may have put blanks or quotes round a name. */
static char *trimmed(char *name) {
    if (access(name, F_OK) == 0)
        return name;
    name += strspn(name, " \t");
    size_t length = strlen(name);
    while (length && strchr(" \t", name[length - 1]))
        length--;
    bool is_quoted = length > 1 && strchr("\"'", *name) && name[length - 1] == *name;
    name[length - is_quoted] = '\0';
    return name + is_quoted;
}

void name_list_finish(NameList *list, NameSink *take, void *context) {
    char *name = list->name.data;
    name[list->length] = '\0';
    list->length = 0;
    if (!list->count && (strncmp(name, "\xff\xfe", 2) == 0 || strncmp(name, "\xfe\xff", 2) == 0))
        die("%s is in UTF-16; save it as UTF-8", list->path);
    if (strncmp(name, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        name += strlen(BYTE_ORDER_MARK);
    name = trimmed(name);
    if (*name) {
        list->count++;
        take(context, name);
    }
}

void name_list_read(NameList *list, NameSink *take, void *context) {
    struct pollfd wanted = {.fd = list->descriptor, .events = POLLIN};
    char chunk[1 << 14];
    for (list->is_at_end = false; !list->is_at_end && poll(&wanted, 1, 0) > 0;) {
        ssize_t size = read(list->descriptor, chunk, sizeof chunk);
        if (size < 0 && errno != EAGAIN && errno != EINTR)
            die("cannot read %s: %s", list->path, strerror(errno));
        list->is_at_end = size == 0;
        for (ssize_t i = 0; i < size; i++)
            if (!chunk[i] || chunk[i] == '\n' || chunk[i] == '\r')
                name_list_finish(list, take, context);
            else if (list->length + 1 < PATH_MAX)
                ((char *)list->name.data)[list->length++] = chunk[i];
            else
                die("%s is not a list of files: a line is too long for a name", list->path);
    }
}
