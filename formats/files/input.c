#include "formats/files/input.h"

#include "common/core/base/stop.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_AHEAD = 4096, PIPE_BYTES = 1 << 20, POLL_MILLISECONDS = 200 };

void widen_pipe(int descriptor) {
#ifdef F_SETPIPE_SZ
    fcntl(descriptor, F_SETPIPE_SZ, PIPE_BYTES);
#else
    (void)descriptor;
#endif
}

/* Polling notices a signal that comes just before the wait begins. */
static bool wait_for_bytes(const Input *input) {
    struct pollfd wanted = {.fd = input->descriptor, .events = POLLIN};
    while (!stop_requested())
        if (poll(&wanted, 1, POLL_MILLISECONDS) > 0)
            return true;
    return FAIL("interrupted");
}

bool input_open(Input *input, const char *path) {
    bool is_stdin = strcmp(path, "-") == 0;
    *input = (Input){.descriptor = is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_NONBLOCK),
                     .name = is_stdin ? "standard input" : path,
                     .is_nameless = is_stdin || strncmp(path, "/dev/fd/", 8) == 0 ||
                                    strcmp(path, "/dev/stdin") == 0};
    if (input->descriptor < 0)
        return FAIL("cannot open: %s", strerror(errno));
    widen_pipe(input->descriptor);
    if (is_stdin)
        return true;
    /* A plain open would wait for a FIFO's writer, deaf to signals. */
    fcntl(input->descriptor, F_SETFL, 0);
    struct stat status;
    bool is_fifo = fstat(input->descriptor, &status) == 0 && S_ISFIFO(status.st_mode);
    input->is_nameless |= is_fifo;
    return !is_fifo || wait_for_bytes(input);
}

static bool read_some(Input *input, void *data, size_t size, size_t *got) {
    while (wait_for_bytes(input)) {
        ssize_t count = read(input->descriptor, data, size);
        *got = (size_t)count;
        if (count >= 0)
            return true;
        if (errno != EINTR && errno != EAGAIN)
            return FAIL("cannot read: %s", strerror(errno));
    }
    return false;
}

bool input_read(Input *input, void *data, size_t size, size_t *got) {
    size_t count = 1;
    for (*got = 0; *got < size && count; *got += count) {
        size_t wanted = size - *got;
        if (input->start == input->end && wanted >= READ_AHEAD) {
            if (!read_some(input, (char *)data + *got, wanted, &count))
                return false;
            continue;
        }
        if (input->start == input->end) {
            if (!buffer_reserve(&input->held, READ_AHEAD, 1) ||
                !read_some(input, input->held.data, READ_AHEAD, &count))
                return false;
            input->start = 0;
            input->end = count;
        }
        count = input->end - input->start < wanted ? input->end - input->start : wanted;
        memcpy((char *)data + *got, (char *)input->held.data + input->start, count);
        input->start += count;
    }
    return true;
}

bool input_unread(Input *input, const void *data, size_t size) {
    if (size == 0)
        return true;
    if (size > input->start) {
        size_t held = input->end - input->start;
        if (!buffer_reserve(&input->held, size + held, 1))
            return false;
        memmove((char *)input->held.data + size, (char *)input->held.data + input->start, held);
        input->start = size;
        input->end = size + held;
    }
    input->start -= size;
    memcpy((char *)input->held.data + input->start, data, size);
    return true;
}

void input_close(Input *input) {
    if (input->descriptor >= 0)
        close(input->descriptor);
    input->descriptor = -1;
    input->start = input->end = 0;
    buffer_free(&input->held);
}
