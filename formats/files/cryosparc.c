#include "formats/files/cryosparc.h"

#include "common/cli/report.h"
#include "common/core/base/grid.h"
#include "common/core/base/text.h"
#include "common/core/geometry/rotation.h"
#include "formats/files/records.h"
#include "formats/files/translation.h"

#include <dirent.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEGREES (180 / M_PI)
/* The table itself, and its passthrough files. */
enum { MOST_PARTS = 4 };

typedef struct {
    uint64_t uid;
    int64_t index;
} Entry;

typedef struct {
    char path[PATH_MAX];
    Bytes bytes; /* unused for the first */
    Records records;
    Entry *entries; /* by their uid */
} Part;

typedef struct {
    Part parts[MOST_PARTS];
    int count;
    Pool pool;
} Joined;

/* Columns that are a field, times a factor, plus a number. */
static const struct {
    const char *field, *label;
    double factor, added;
} PLAIN[] = {
    {"ctf/df1_A", "DefocusU", 1, 0},
    {"ctf/df2_A", "DefocusV", 1, 0},
    {"ctf/df_angle_rad", "DefocusAngle", DEGREES, 0},
    {"ctf/phase_shift_rad", "PhaseShift", DEGREES, 0},
    {"ctf/accel_kv", "Voltage", 1, 0},
    {"ctf/cs_mm", "SphericalAberration", 1, 0},
    {"ctf/amp_contrast", "AmplitudeContrast", 1, 0},
    {"ctf/exp_group_id", "OpticsGroup", 1, 1},
    {"blob/psize_A", "ImagePixelSize", 1, 0},
    {"blob/shape", "ImageSize", 1, 0},
    {"micrograph_blob/psize_A", "MicrographPixelSize", 1, 0},
    {"location/micrograph_psize_A", "MicrographPixelSize", 1, 0},
    {"alignments3D/split", "RandomSubset", 1, 1},
    {"alignments3D/class", "ClassNumber", 1, 1},
    {"alignments2D/class", "ClassNumber", 1, 1},
};
enum { PLAIN_COUNT = sizeof PLAIN / sizeof *PLAIN };

static const char *file_of(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool is_passthrough_of(const char *path, const char *table) {
    size_t folder = (size_t)(file_of(path) - path);
    return strstr(file_of(path), "passthrough") && !strstr(file_of(table), "passthrough") &&
           text_ends_with(path, ".cs") && text_ends_with(table, ".cs") &&
           table + folder == file_of(table) && strncmp(path, table, folder) == 0;
}

static int compare_entries(const void *first, const void *second) {
    uint64_t one = ((const Entry *)first)->uid, other = ((const Entry *)second)->uid;
    return (one > other) - (one < other);
}

static bool read_uid(Records *records, int64_t index, uint64_t *uid) {
    const RecordField *field = records_find(records, "uid");
    if (!field)
        return FAIL("it has no field uid, so it is not one of cryoSPARC's tables");
    if (!records_read(records, index))
        return false;
    *uid = records_bits(records, field);
    return true;
}

static const Entry *find_entry(const Part *part, uint64_t uid) {
    return bsearch(&(Entry){uid, 0}, part->entries, (size_t)part->records.count, sizeof(Entry),
                   compare_entries);
}

static bool index_part(Part *part, Pool *pool) {
    Records *records = &part->records;
    if (!bytes_open(&part->bytes, part->path) || !bytes_spool(&part->bytes) ||
        !records_open(records, &part->bytes) ||
        !(part->entries = POOL_NEW(pool, Entry, records->count + 1)))
        return false;
    for (int64_t index = 0; index < records->count; index++) {
        part->entries[index].index = index;
        if (!read_uid(records, index, &part->entries[index].uid))
            return false;
    }
    qsort(part->entries, (size_t)records->count, sizeof(Entry), compare_entries);
    return true;
}

static void close_part(Part *part) {
    bytes_close(&part->bytes);
    buffer_free(&part->records.record);
    memset(part, 0, sizeof *part);
}

/* A job has passthrough files of other things too, such as its micrographs or what it rejected. */
static bool join_passthroughs(Joined *joined, const char *table) {
    uint64_t uid;
    if (!joined->parts->records.count)
        return true;
    if (!read_uid(&joined->parts->records, 0, &uid))
        return false;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s", (int)(file_of(table) - table), table);
    struct dirent **names = NULL;
    int count = scandir(*folder ? folder : ".", &names, NULL, alphasort);
    bool ok = true;
    for (int i = 0; i < count; free(names[i++])) {
        Part *part = &joined->parts[min_int(joined->count, MOST_PARTS - 1)];
        if (!ok || joined->count == MOST_PARTS)
            continue;
        *part->path = '\0';
        text_append(part->path, sizeof part->path, "%s%s", folder, names[i]->d_name);
        if (!is_passthrough_of(part->path, table))
            continue;
        ok = index_part(part, &joined->pool) || FAIL_IN(part->path);
        if (ok && find_entry(part, uid)) {
            note("%s is joined to %s", part->path, table);
            joined->count++;
        } else {
            close_part(part);
        }
    }
    free((void *)names);
    return ok;
}

static bool read_joined(Joined *joined, int64_t index, uint64_t *uid) {
    if (!read_uid(&joined->parts->records, index, uid))
        return false;
    for (Part *part = joined->parts + 1; part < joined->parts + joined->count; part++) {
        const Entry *entry = find_entry(part, *uid);
        if (!entry)
            return FAIL("%.300s lacks its row %lld", part->path, (long long)index + 1);
        if (!records_read(&part->records, entry->index))
            return false;
    }
    return true;
}

/* The first part that has it, or NULL. */
static const Records *holder_of(const Joined *joined, const char *name) {
    for (int i = 0; i < joined->count; i++)
        if (records_find(&joined->parts[i].records, name))
            return &joined->parts[i].records;
    return NULL;
}

/* NaN if there is none. */
static double number_of(const Joined *joined, const char *name, size_t element) {
    const Records *records = holder_of(joined, name);
    return records ? records_number(records, records_find(records, name), element) : NAN;
}

/* An exported path starts with >. */
static bool put_path(const Joined *joined, const char *name, int64_t number,
                     Translation *translation) {
    const Records *records = holder_of(joined, name);
    char path[PATH_MAX];
    records_text(records, records_find(records, name), path, sizeof path);
    return translation_put_name(translation, number, path + (*path == '>'));
}

/* What the rows hold. The names are those of fields, or NULL. */
typedef struct {
    const char *micrograph;
    bool has_tilt, has_image, has_place, has_pose, has_shift_2d, is_used[PLAIN_COUNT];
    char labels[2048];
} Layout;

static Layout layout_of(const Joined *joined) {
    Layout layout = {.has_image = holder_of(joined, "blob/path") && holder_of(joined, "blob/idx"),
                     .has_pose = holder_of(joined, "alignments3D/pose") != NULL};
    layout.micrograph = holder_of(joined, "location/micrograph_path") ? "location/micrograph_path"
                        : holder_of(joined, "micrograph_blob/path")   ? "micrograph_blob/path"
                                                                      : NULL;
    layout.has_place = layout.micrograph && holder_of(joined, "location/center_x_frac");
    layout.has_shift_2d = !layout.has_pose && holder_of(joined, "alignments2D/shift");
    text_append(
        layout.labels, sizeof layout.labels, "%s%s%s%s%s",
        layout.has_image ? "_rlnImageName\n" : "", layout.micrograph ? "_rlnMicrographName\n" : "",
        layout.has_place ? "_rlnCoordinateX\n_rlnCoordinateY\n" : "",
        layout.has_pose ? "_rlnAngleRot\n_rlnAngleTilt\n_rlnAnglePsi\n" : "",
        layout.has_pose || layout.has_shift_2d ? "_rlnOriginXAngst\n_rlnOriginYAngst\n" : "");
    if ((layout.has_tilt = holder_of(joined, "ctf/tilt_A") && holder_of(joined, "ctf/cs_mm")))
        text_append(layout.labels, sizeof layout.labels, "_rlnBeamTiltX\n_rlnBeamTiltY\n");
    for (int i = 0; i < PLAIN_COUNT; i++)
        if ((layout.is_used[i] =
                 holder_of(joined, PLAIN[i].field) && !strstr(layout.labels, PLAIN[i].label)))
            text_append(layout.labels, sizeof layout.labels, "_rln%s\n", PLAIN[i].label);
    text_append(layout.labels, sizeof layout.labels, "_cryosparcUid\n");
    return layout;
}

/* RELION's matrix is the transpose of that of the rotation vector, which is Rz(rot) Ry(tilt)
 * Rz(psi). */
static void put_angles(const Joined *joined, FILE *file) {
    double vector[3], angles[3];
    for (size_t axis = 0; axis < 3; axis++)
        vector[axis] = number_of(joined, "alignments3D/pose", axis);
    Rotation rotation = rotation_from_vector(vector);
    rotation_to_angles(&rotation, angles);
    fprintf(file, "%.4f %.4f %.4f ", angles[2], angles[1], angles[0]);
}

/* A shift counts the pixels that it was found at, which may have been binned since. */
static void put_origins(const Joined *joined, bool is_3d, FILE *file) {
    double pixel_size =
        number_of(joined, is_3d ? "alignments3D/psize_A" : "alignments2D/psize_A", 0);
    pixel_size = pixel_size > 0 ? pixel_size : number_of(joined, "blob/psize_A", 0);
    for (size_t axis = 0; axis < 2; axis++)
        fprintf(file, "%.4f ",
                pixel_size *
                    number_of(joined, is_3d ? "alignments3D/shift" : "alignments2D/shift", axis));
}

static bool put_row(Joined *joined, const Layout *layout, int64_t index, Translation *translation) {
    uint64_t uid;
    if (!read_joined(joined, index, &uid))
        return false;
    FILE *file = translation_start_row(translation, index + 1);
    if (layout->has_image) {
        const Records *records = holder_of(joined, "blob/idx");
        int64_t number =
            (int64_t)(records_bits(records, records_find(records, "blob/idx")) & INT64_MAX / 2);
        if (!put_path(joined, "blob/path", number + 1, translation))
            return false;
    }
    if (layout->micrograph && !put_path(joined, layout->micrograph, 0, translation))
        return false;
    if (layout->has_place)
        fprintf(file, "%.2f %.2f ",
                number_of(joined, "location/center_x_frac", 0) *
                    number_of(joined, "location/micrograph_shape", 1),
                number_of(joined, "location/center_y_frac", 0) *
                    number_of(joined, "location/micrograph_shape", 0));
    if (layout->has_pose)
        put_angles(joined, file);
    if (layout->has_pose || layout->has_shift_2d)
        put_origins(joined, layout->has_pose, file);
    /* Its tilt is Cs times the sine. */
    for (size_t axis = 0; axis < 2 && layout->has_tilt; axis++)
        fprintf(file, "%.6g ",
                1e-4 * number_of(joined, "ctf/tilt_A", axis) /
                    fmax(1e-9, number_of(joined, "ctf/cs_mm", 0)));
    for (size_t i = 0; i < 4 && index == 0; i++)
        if (fabs(number_of(joined, "ctf/anisomag", i)) > 0) {
            warning("cryoSPARC's anisotropic magnification is not applied, since its convention is "
                    "not known");
            break;
        }
    for (int i = 0; i < PLAIN_COUNT; i++)
        if (layout->is_used[i])
            fprintf(file, "%.7g ",
                    PLAIN[i].added + PLAIN[i].factor * number_of(joined, PLAIN[i].field, 0));
    fprintf(file, "%llu", (unsigned long long)uid);
    return true;
}

static bool translate_joined(Joined *joined, Bytes *bytes) {
    Layout layout = layout_of(joined);
    Translation translation;
    if (!layout.has_image && !layout.micrograph)
        return FAIL(
            "this table of cryoSPARC's names no images; put its job's passthrough file beside "
            "it, or export the job");
    if (!translation_open(&translation, layout.labels))
        return false;
    bool ok = true;
    for (int64_t index = 0; index < joined->parts->records.count && ok; index++)
        ok = put_row(joined, &layout, index, &translation);
    return translation_close(&translation, ok, bytes);
}

bool translate_cryosparc(Bytes *bytes) {
    Pool pool = {0};
    Joined *joined = POOL_NEW(&pool, Joined, 1);
    if (!joined)
        return false;
    joined->count = 1;
    joined->parts->bytes.input.descriptor = -1;
    bool ok = bytes_spool(bytes) && records_open(&joined->parts->records, bytes) &&
              join_passthroughs(joined, bytes->input.name) && translate_joined(joined, bytes);
    for (int i = 0; i < joined->count; i++)
        close_part(&joined->parts[i]);
    pool_free(&joined->pool);
    pool_free(&pool);
    return ok;
}
