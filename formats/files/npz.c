/* NumPy's npz: a zip archive of NPY files. */
#include "common/core/base/text.h"
#include "formats/files/choice.h"
#include "formats/files/parsers.h"

#include <string.h>
#include <unistd.h>
#include <zip.h>

enum { CHUNK = 1 << 16 };

/* Copies a member to a scratch file that becomes the raster's content, or only its first chunk. */
static bool extract(zip_t *archive, zip_uint64_t index, bool whole, Raster *raster) {
    zip_file_t *member = zip_fopen_index(archive, index, 0);
    if (!member)
        return FAIL("bad npz file: %s", zip_strerror(archive));
    Output scratch;
    bool ok = output_open_scratch(&scratch);
    char chunk[CHUNK];
    for (zip_int64_t got = 1; ok && got > 0; got *= whole) {
        got = zip_fread(member, chunk, sizeof chunk);
        ok = got >= 0 ? output_write(&scratch, chunk, (size_t)got)
                      : FAIL("bad npz file: %s", zip_file_strerror(member));
    }
    zip_fclose(member);
    if (!ok && scratch.file)
        fclose(scratch.file);
    unsigned char head[PEEK_SIZE];
    size_t size;
    return ok && bytes_adopt(&raster->bytes, &scratch, 0) &&
           bytes_peek(&raster->bytes, 0, head, &size) &&
           (memcmp(head, "\x93NUMPY", 6) == 0 ||
            FAIL("the member of the zip archive is not an NPY file; unzip it")) &&
           npy_parse(raster, 0, head, size);
}

/* False if the member cannot be unpacked, which says nothing of what it holds. */
static bool offer_member(zip_t *archive, zip_uint64_t index, ArrayChoice *choice) {
    char name[256];
    const char *stored = zip_get_name(archive, index, 0);
    snprintf(name, sizeof name, "%s", stored ? stored : "");
    if (text_ends_with(name, ".npy"))
        name[strlen(name) - 4] = '\0';
    Raster probe = {.bytes.input.descriptor = -1};
    bool is_array = extract(archive, index, false, &probe);
    choice_offer(choice, name, is_array ? min_int64(probe.extent[0], probe.extent[1]) : 0);
    bool is_unpacked = probe.bytes.is_spooled;
    bytes_close(&probe.bytes);
    buffer_free(&probe.stored);
    return is_unpacked;
}

bool npz_parse(Raster *raster) {
    int code = 0, descriptor = dup(raster->bytes.input.descriptor);
    zip_t *archive = zip_fdopen(descriptor, 0, &code);
    if (!archive) {
        close(descriptor);
        return FAIL("the npz or zip archive is cut short or damaged");
    }
    ArrayChoice choice = {.raster = raster};
    bool ok = true;
    for (zip_int64_t index = 0; index < zip_get_num_entries(archive, 0) && ok; index++)
        ok = offer_member(archive, (zip_uint64_t)index, &choice);
    ok = ok && choice_conclude(&choice) &&
         extract(archive, (zip_uint64_t)choice.chosen, true, raster);
    zip_discard(archive);
    return ok;
}
