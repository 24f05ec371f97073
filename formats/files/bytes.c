#include "formats/files/bytes.h"

#include "common/cli/paths.h"
#include "common/cli/provenance.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { CHUNK = 1 << 16, LARGEST_INFLATE = 1 << 30 };

bool bytes_open(Bytes *bytes, const char *path) {
    *bytes = (Bytes){.size = -1};
    claim_input(path, NULL);
    if (!input_open(&bytes->input, path))
        return false;
    struct stat status;
    int descriptor = bytes->input.descriptor;
    bool regular = fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode) &&
                   lseek(descriptor, 0, SEEK_CUR) == 0;
    unsigned char magic[FINGERPRINT_BYTES] = {0};
    size_t got;
    if (!input_read(&bytes->input, magic, sizeof magic, &got) ||
        !input_unread(&bytes->input, magic, got))
        return false;
    uint64_t fingerprint = fingerprint_of(magic, got, bytes->input.is_nameless ? NULL : path);
    if (bytes->input.is_nameless)
        claim_piped_input(fingerprint);
    if (!provenance_add(fingerprint))
        return false;
    /* All four bytes, because raw floats or an MRC width can begin with the first two. */
    if (magic[0] == 0x1f && magic[1] == 0x8b && magic[2] == Z_DEFLATED && magic[3] < 0x20) {
        bytes->compressed = inflateInit2(&bytes->inflater, 16 + MAX_WBITS) == Z_OK;
        return bytes->compressed || FAIL("out of memory for gzip");
    }
    if (regular)
        bytes->size = status.st_size;
    return true;
}

void bytes_close(Bytes *bytes) {
    if (bytes->compressed)
        inflateEnd(&bytes->inflater);
    bytes->compressed = false;
    input_close(&bytes->input);
}

static bool read_inflated(Bytes *bytes, unsigned char *data, size_t size, size_t *got) {
    z_stream *inflater = &bytes->inflater;
    for (*got = 0; *got < size;) {
        if (inflater->avail_in == 0) {
            size_t count;
            if (!input_read(&bytes->input, bytes->packed, sizeof bytes->packed, &count))
                return false;
            if (count == 0)
                return bytes->member_ended || FAIL("the gzip data are cut short");
            inflater->next_in = bytes->packed;
            inflater->avail_in = (uInt)count;
        }
        if (bytes->member_ended && *inflater->next_in == 0) { /* padding, as tapes leave */
            inflater->next_in++;
            inflater->avail_in--;
            continue;
        }
        if (bytes->member_ended)
            inflateReset(inflater);
        inflater->next_out = data + *got;
        inflater->avail_out = (uInt)(size - *got < LARGEST_INFLATE ? size - *got : LARGEST_INFLATE);
        int status = inflate(inflater, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END)
            return FAIL("the gzip data are corrupt: %s",
                        inflater->msg ? inflater->msg : zError(status));
        bytes->member_ended = status == Z_STREAM_END;
        *got = (size_t)(inflater->next_out - data);
    }
    return true;
}

static bool read_onwards(Bytes *bytes, unsigned char *data, size_t size, size_t *got) {
    size_t old = size < bytes->peeked_count ? size : bytes->peeked_count, fresh = 0;
    memcpy(data, bytes->peeked, old);
    memmove(bytes->peeked, bytes->peeked + old, bytes->peeked_count -= old);
    bool ok = bytes->compressed ? read_inflated(bytes, data + old, size - old, &fresh)
                                : input_read(&bytes->input, data + old, size - old, &fresh);
    *got = old + fresh;
    bytes->position += (int64_t)*got;
    return ok;
}

static bool skip_to(Bytes *bytes, int64_t offset) {
    unsigned char dropped[CHUNK];
    for (size_t got = 1; bytes->position < offset && got;) {
        int64_t gap = offset - bytes->position;
        if (!read_onwards(bytes, dropped, gap < CHUNK ? (size_t)gap : CHUNK, &got))
            return false;
    }
    return true;
}

bool bytes_read(Bytes *bytes, int64_t offset, void *data, size_t size, size_t *got) {
    *got = 0;
    if (bytes->size < 0) {
        if (offset < bytes->position)
            return FAIL("cannot go back in a pipe");
        return skip_to(bytes, offset) && read_onwards(bytes, data, size, got);
    }
    for (ssize_t count = 1; *got < size && count; *got += (size_t)count) {
        count = pread(bytes->input.descriptor, (char *)data + *got, size - *got,
                      offset - bytes->base + (int64_t)*got);
        if (count < 0)
            return FAIL("cannot read: %s", strerror(errno));
    }
    return true;
}

bool bytes_peek(Bytes *bytes, int64_t offset, unsigned char data[PEEK_SIZE], size_t *got) {
    memset(data, 0, PEEK_SIZE);
    if (!bytes_read(bytes, offset, data, PEEK_SIZE, got))
        return false;
    if (bytes->size < 0) {
        memcpy(bytes->peeked, data, bytes->peeked_count = *got);
        bytes->position -= (int64_t)*got;
    }
    return true;
}

bool bytes_total(Bytes *bytes, int64_t *total) {
    bool ok = bytes->size >= 0 || skip_to(bytes, INT64_MAX);
    *total = bytes->size >= 0 ? bytes->size : bytes->position;
    return ok;
}

bool bytes_adopt(Bytes *bytes, Output *scratch, int64_t base) {
    bool ok = output_flush(scratch);
    bytes_close(bytes);
    bytes->input.descriptor = dup(fileno(scratch->file));
    bytes->is_spooled = true;
    bytes->base = base;
    bytes->size = base + ftello(scratch->file);
    fclose(scratch->file);
    return ok;
}

bool bytes_spool(Bytes *bytes) {
    if (bytes->size >= 0)
        return true;
    Output scratch;
    if (!output_open_scratch(&scratch))
        return false;
    int64_t base = bytes->position;
    unsigned char chunk[CHUNK];
    for (size_t got = 1; got;)
        if (!read_onwards(bytes, chunk, sizeof chunk, &got) ||
            !output_write(&scratch, chunk, got)) {
            fclose(scratch.file);
            return false;
        }
    return bytes_adopt(bytes, &scratch, base);
}
