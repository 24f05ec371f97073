/* An NPY array of records with named fields, as cryoSPARC's tables are. */
#pragma once
#include "formats/files/bytes.h"
#include "formats/files/samples.h"

enum { MAX_FIELDS = 1024, FIELD_NAME_SIZE = 96 };

typedef struct {
    char name[FIELD_NAME_SIZE];
    SampleType type;     /* its kind is 'S' for text */
    size_t offset, size; /* in bytes: where it starts, and of one element */
    size_t count;        /* of its elements */
} RecordField;

typedef struct {
    Bytes *bytes;
    RecordField fields[MAX_FIELDS];
    int field_count;
    size_t size; /* of a record */
    int64_t count, start;
    Buffer record; /* that was read last */
} Records;

/* The records start zeroed, and the bytes must be readable in any order. */
MUST_CHECK bool records_open(Records *records, Bytes *bytes);
MUST_CHECK bool records_read(Records *records, int64_t index);
/* NULL if there is none. */
const RecordField *records_find(const Records *records, const char *name);
/* Of the last record. The first is NaN for text, or for an element that it lacks. */
double records_number(const Records *records, const RecordField *field, size_t element);
uint64_t records_bits(const Records *records, const RecordField *field);
void records_text(const Records *records, const RecordField *field, char *text, size_t size);
