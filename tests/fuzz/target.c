/* The libFuzzer entry. FUZZ_TARGET is one of those that run.sh lists. */
#include "tests/fuzz/parsers.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Keeps each array target on its own format. */
static bool suits(const char *target, const uint8_t *data, size_t size) {
    if (size < 2)
        return true;
    if (strcmp(target, "png") == 0)
        return data[0] == 0x89;
    if (strcmp(target, "jpg") == 0)
        return data[0] == 0xff;
    if (strcmp(target, "tif") == 0)
        return data[0] == data[1] && (data[0] == 'I' || data[0] == 'M');
    if (strcmp(target, "npy") == 0)
        return data[0] == 0x93;
    if (strcmp(target, "pgm") == 0)
        return data[0] == 'P';
    if (strcmp(target, "npz") == 0)
        return data[0] == 'P' && data[1] == 'K';
    if (strcmp(target, "mat") == 0)
        return data[0] == 'M' && data[1] == 'A';
    return !strchr("\x89\xffIMP\x93", data[0]) || data[0] == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *target = getenv("FUZZ_TARGET");
    if (!target || strcmp(target, "stream") == 0) {
        parse_resealed_stream(data, size);
        parse_salvaged_stream(data, size);
    } else if (strcmp(target, "tuples") == 0) {
        parse_tuples(data, size);
    } else if (strcmp(target, "movie") == 0) {
        parse_movie(data, size);
    } else if (strcmp(target, "poses") == 0) {
        parse_poses(data, size);
    } else if (strcmp(target, "atoms") == 0) {
        parse_atoms(data, size);
    } else if (strcmp(target, "star") == 0) {
        parse_star(data, size);
    } else if (strcmp(target, "picks") == 0 || strcmp(target, "cs") == 0) {
        if (suits(*target == 'c' ? "npy" : target, data, size))
            parse_foreign_table(data, size);
    } else if (suits(target, data, size)) {
        parse_array(data, size);
    }
    return 0;
}
