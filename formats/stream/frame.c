#include "formats/stream/frame.h"

#include "common/core/base/limits.h"
#include "formats/files/samples.h"

#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

/* Byte offsets in a frame's head. */
enum {
    TYPE = 4,
    VERSION = 8,
    FLAGS = 10,
    SEQUENCE = 12,
    TEXT_BYTES = 16,
    STORED_BYTES = 20,
    BODY_CRC = 24,
    HEAD_CRC = 28
};
enum { FLAG_ZSTD = 1, MAX_TEXT_BYTES = 64 << 20, READ_STEP = 1 << 18 };

static const unsigned char SYNC[4] = {0x89, 'O', 'R', 'B'};

static uint32_t field(const unsigned char *head, int offset) {
    return (uint32_t)read_unsigned(head + offset, offset == VERSION || offset == FLAGS ? 2 : 4,
                                   false);
}

/* libdeflate restarts the checksum when it is given NULL. */
static uint32_t crc_after(uint32_t crc, const void *data, size_t size) {
    return size ? libdeflate_crc32(crc, data, size) : crc;
}

static bool head_is_sound(const unsigned char *head) {
    return memcmp(head, SYNC, sizeof SYNC) == 0 &&
           crc_after(0, head, HEAD_CRC) == field(head, HEAD_CRC);
}

/* Grows the buffer as bytes arrive, so that a false length costs no memory, and checks them while
 * they are in the cache. */
static bool read_part(Input *input, Buffer *buffer, size_t size, size_t *total, uint32_t *crc) {
    *total = 0;
    for (size_t got = READ_STEP; *total < size && got == READ_STEP; *total += got) {
        size_t step = size - *total < READ_STEP ? size - *total : READ_STEP;
        if (!buffer_reserve(buffer, *total + step, 1) ||
            !input_read(input, (char *)buffer->data + *total, step, &got))
            return false;
        *crc = crc_after(*crc, (char *)buffer->data + *total, got);
    }
    return true;
}

static bool check_head(const unsigned char *head) {
    if (field(head, VERSION) < FIRST_VERSION || field(head, VERSION) > LATEST_VERSION)
        return FAIL("the stream has format version %u, but this release reads %d to %d",
                    field(head, VERSION), FIRST_VERSION, LATEST_VERSION);
    if (field(head, TEXT_BYTES) > MAX_TEXT_BYTES || field(head, STORED_BYTES) > MAX_FRAME_BYTES)
        return FAIL("a frame is longer than the limit of %d bytes", MAX_FRAME_BYTES);
    return true;
}

static bool expand(Frame *frame) {
    unsigned long long size = ZSTD_getFrameContentSize(frame->array, frame->array_bytes);
    if (size > MAX_FRAME_BYTES)
        return FAIL("a compressed frame has no size, or one beyond the limit of %d bytes",
                    MAX_FRAME_BYTES);
    if (!buffer_reserve(&frame->expanded, size, 1))
        return false;
    if (ZSTD_decompress(frame->expanded.data, size, frame->array, frame->array_bytes) != size)
        return FAIL("a compressed frame is corrupt");
    frame->array = frame->expanded.data;
    frame->array_bytes = size;
    return true;
}

static bool decode(Frame *frame, const unsigned char *head) {
    memcpy(frame->type, head + TYPE, 4);
    frame->version = (int)field(head, VERSION);
    frame->sequence = field(head, SEQUENCE);
    frame->array = frame->stored.data;
    frame->array_bytes = field(head, STORED_BYTES);
    if (frame->type[0] >= 'a' && frame->type[0] <= 'z')
        return true; /* optional, and none is known yet */
    if (field(head, FLAGS) & ~(uint32_t)FLAG_ZSTD)
        return FAIL("a frame has flags that this release does not know");
    frame->description = json_loadb(frame->text.data, field(head, TEXT_BYTES), 0, NULL);
    if (!json_is_object(frame->description))
        return FAIL("the description of a frame is not a JSON object");
    return !(field(head, FLAGS) & FLAG_ZSTD) || expand(frame);
}

FrameStatus frame_read(Input *input, Frame *frame) {
    json_decref(frame->description);
    frame->description = NULL;
    unsigned char head[FRAME_HEAD_BYTES];
    size_t head_bytes, text_bytes = 0, stored_bytes = 0;
    if (!input_read(input, head, sizeof head, &head_bytes))
        return FRAME_FAILED;
    if (head_bytes == 0)
        return FRAME_NONE;
    bool foreign = memcmp(head, SYNC, head_bytes < sizeof SYNC ? head_bytes : sizeof SYNC) != 0;
    if (foreign) {
        failure_set("the stream is corrupt: no frame starts where one should");
    } else if (head_bytes < sizeof head) {
        failure_set("the stream is cut short inside a frame");
    } else if (!head_is_sound(head)) {
        failure_set("the stream is corrupt: the head of a frame fails its checksum");
    } else {
        uint32_t crc = 0;
        if (!check_head(head) ||
            !read_part(input, &frame->text, field(head, TEXT_BYTES), &text_bytes, &crc) ||
            !read_part(input, &frame->stored, field(head, STORED_BYTES), &stored_bytes, &crc))
            return FRAME_FAILED;
        if (text_bytes < field(head, TEXT_BYTES) || stored_bytes < field(head, STORED_BYTES))
            failure_set("the stream is cut short inside frame %u", field(head, SEQUENCE));
        else if (crc != field(head, BODY_CRC))
            failure_set("the stream is corrupt: frame %u fails its checksum",
                        field(head, SEQUENCE));
        else
            return decode(frame, head) ? FRAME_READ : FRAME_FAILED;
    }
    /* A stream that was appended to a cut one starts somewhere in these bytes. */
    bool kept = input_unread(input, frame->stored.data, stored_bytes) &&
                input_unread(input, frame->text.data, text_bytes) &&
                input_unread(input, head + 1, head_bytes - 1);
    return !kept ? FRAME_FAILED : foreign ? FRAME_FOREIGN : FRAME_DAMAGED;
}

bool frame_resynchronise(Input *input) {
    unsigned char head[FRAME_HEAD_BYTES];
    size_t got;
    if (!input_read(input, head, sizeof head, &got))
        return false;
    for (bool full = got == sizeof head; full; full = got == 1) {
        if (head_is_sound(head))
            return input_unread(input, head, sizeof head);
        memmove(head, head + 1, sizeof head - 1);
        if (!input_read(input, head + sizeof head - 1, 1, &got))
            return false;
    }
    return true;
}

void frame_free(Frame *frame) {
    json_decref(frame->description);
    buffer_free(&frame->text);
    buffer_free(&frame->stored);
    buffer_free(&frame->expanded);
    *frame = (Frame){0};
}

/* Floats compress only when many are zero, as round noise-free copies. */
static bool worth_compressing(const unsigned char *array, size_t size) {
    const size_t step = 1021 * sizeof(float); /* prime, so it does not follow the rows */
    size_t zeros = 0, samples = 0;
    for (size_t offset = 0; offset + sizeof(float) <= size; offset += step, samples++)
        zeros += read_unsigned(array + offset, sizeof(float), false) == 0;
    return 4 * zeros > samples;
}

static bool write_parts(Output *output, unsigned char *head, const char *text, const void *stored,
                        size_t stored_bytes) {
    size_t text_bytes = strlen(text);
    if (text_bytes > MAX_TEXT_BYTES || stored_bytes > MAX_FRAME_BYTES)
        return FAIL("a frame would be longer than the limit of %d bytes", MAX_FRAME_BYTES);
    write_unsigned(head + TEXT_BYTES, 4, text_bytes);
    write_unsigned(head + STORED_BYTES, 4, stored_bytes);
    write_unsigned(head + BODY_CRC, 4,
                   crc_after(crc_after(0, text, text_bytes), stored, stored_bytes));
    write_unsigned(head + HEAD_CRC, 4, crc_after(0, head, HEAD_CRC));
    return output_write(output, head, FRAME_HEAD_BYTES) && output_write(output, text, text_bytes) &&
           output_write(output, stored, stored_bytes) && output_flush(output);
}

bool frame_write(Output *output, int version, const char *type, uint32_t sequence,
                 json_t *description, const void *array, size_t array_bytes) {
    char *text = json_dumps(description, JSON_COMPACT);
    json_decref(description);
    if (!text)
        return FAIL("cannot describe a frame: a number is not finite, or memory ran out");
    unsigned char head[FRAME_HEAD_BYTES] = {0};
    memcpy(head, SYNC, sizeof SYNC);
    memcpy(head + TYPE, type, 4);
    write_unsigned(head + VERSION, 2, (uint64_t)version);
    write_unsigned(head + SEQUENCE, 4, sequence);
    void *packed = worth_compressing(array, array_bytes) ? malloc(array_bytes) : NULL;
    size_t packed_bytes = packed ? ZSTD_compress(packed, array_bytes, array, array_bytes, 1) : 0;
    bool compressed = packed && !ZSTD_isError(packed_bytes);
    write_unsigned(head + FLAGS, 2, compressed ? FLAG_ZSTD : 0);
    bool ok = write_parts(output, head, text, compressed ? packed : array,
                          compressed ? packed_bytes : array_bytes);
    free(packed);
    free(text);
    return ok;
}
