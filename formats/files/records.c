#include "formats/files/records.h"

#include "formats/files/parsers.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_RECORD_BYTES = 1 << 20 };

/* Copies the next quoted word, and gives what follows it; or NULL. */
static const char *take_quoted(const char *text, char *word, size_t size) {
    const char *start = text ? strpbrk(text, "'\"") : NULL,
               *end = start ? strchr(start + 1, *start) : NULL;
    if (end)
        snprintf(word, size, "%.*s", (int)(end - start - 1), start + 1);
    return end ? end + 1 : NULL;
}

/* As ('name', '<f4') or ('name', '<f4', (2, 2)). Gives what follows it, or NULL. */
static const char *take_field(Records *records, const char *text) {
    RecordField *field = &records->fields[records->field_count++];
    char type[16] = "";
    text = take_quoted(take_quoted(text, field->name, sizeof field->name), type, sizeof type);
    if (!text || strlen(type) < 3 || !isdigit((unsigned char)type[2]) || !strchr("fiubSV", type[1]))
        return NULL;
    double size = strtod(type + 2, NULL), count = 1;
    text += strspn(text, ", ");
    if (*text == '(') {
        for (text++; isdigit((unsigned char)*text); text += strspn(text, "L, ")) {
            char *end;
            count *= (double)strtoull(text, &end, 10);
            text = end;
        }
        text += *text == ')';
    }
    if (*text != ')' ||
        !(fmax(1, size) * fmax(1, count) + (double)records->size <= MAX_RECORD_BYTES))
        return NULL;
    field->size = (size_t)size;
    field->count = (size_t)count;
    field->type =
        (SampleType){(char)(type[1] == 'b' ? 'u' : type[1]), 8 * (int)field->size, type[0] == '>'};
    field->offset = records->size;
    records->size += field->size * field->count;
    return text + 1;
}

static bool take_header(Records *records, const char *header) {
    const char *next = npy_value_of(header, "descr"), *shape = npy_value_of(header, "shape");
    next = next && *next == '[' ? next + 1 : NULL;
    while (next && *(next += strspn(next, ", ")) == '(' && records->field_count < MAX_FIELDS)
        next = take_field(records, next);
    if (!next || *next != ']' || !records->size || !shape || *shape != '(')
        return FAIL("its NPY header does not describe records of numbers and bytes");
    double count = strtod(shape + 1, NULL);
    if (!(count >= 0 &&
          count * (double)records->size <= (double)(records->bytes->size - records->start)))
        return FAIL("the file is cut short: it should hold %.0f records of %zu bytes", count,
                    records->size);
    records->count = (int64_t)count;
    return true;
}

bool records_open(Records *records, Bytes *bytes) {
    records->bytes = bytes;
    return npy_read_header(bytes, 0, &records->record, &records->start) &&
           take_header(records, records->record.data) &&
           buffer_reserve(&records->record, records->size, 1);
}

bool records_read(Records *records, int64_t index) {
    size_t got;
    return bytes_read(records->bytes, records->start + index * (int64_t)records->size,
                      records->record.data, records->size, &got) &&
           (got == records->size || FAIL("the file is cut short"));
}

const RecordField *records_find(const Records *records, const char *name) {
    for (int i = 0; i < records->field_count; i++)
        if (strcmp(records->fields[i].name, name) == 0)
            return &records->fields[i];
    return NULL;
}

static const unsigned char *start_of(const Records *records, const RecordField *field) {
    return (const unsigned char *)records->record.data + field->offset;
}

double records_number(const Records *records, const RecordField *field, size_t element) {
    float value = NAN;
    unsigned char aligned[8];
    if (element < field->count && strchr("fiu", field->type.kind) &&
        sample_type_is_known(field->type))
        samples_to_float(
            field->type,
            memcpy(aligned, start_of(records, field) + element * field->size, field->size), 0, 1,
            &value);
    return value;
}

uint64_t records_bits(const Records *records, const RecordField *field) {
    return field->count && field->size <= 8
               ? read_unsigned(start_of(records, field), (int)field->size, field->type.big_endian)
               : 0;
}

void records_text(const Records *records, const RecordField *field, char *text, size_t size) {
    snprintf(text, size, "%.*s", field->type.kind == 'S' && field->count ? (int)field->size : 0,
             (const char *)start_of(records, field));
}
