/* MATLAB files of version 7.3, which are HDF5 files, through matio. */
#include "formats/files/mat.h"

#include <matio.h>

enum { SLAB_VALUES = 1 << 22 };

/* matio has one handler for the whole process, and some of its errors show nowhere else. */
static bool library_failed;

static void on_message(int level, char *message) {
    if (level > MATIO_LOG_LEVEL_CRITICAL)
        return;
    if (!library_failed)
        failure_set("bad MATLAB file: %.300s", message);
    library_failed = true;
}

static bool unreadable(void) {
    return !library_failed && FAIL("bad MATLAB file: it cannot be read");
}

/* matio does not know a class whose name has no closing zero, as h5py stores it. HDF5 turns any
 * real numbers into doubles, and fails for anything else. */
static matvar_t *with_class(matvar_t *variable) {
    if (variable && variable->class_type == MAT_C_EMPTY) {
        variable->class_type = MAT_C_DOUBLE;
        variable->data_type = MAT_T_DOUBLE;
    }
    return variable;
}

static MatArray array_of(const matvar_t *variable) {
    MatArray array = {.name = variable->name ? variable->name : "", .rank = variable->rank};
    enum matio_classes class = variable->class_type;
    if (variable->isComplex || class < MAT_C_DOUBLE || class > MAT_C_UINT64)
        return array;
    array.type = (SampleType){"iuf"[class <= MAT_C_SINGLE ? 2 : (class - MAT_C_INT8) % 2],
                              8 * (int)Mat_SizeOfClass(class), false};
    for (int place = 0; place < min_int(array.rank, MAT_MOST_SIDES); place++)
        array.sides[place] = variable->dims[place];
    return array;
}

static bool copy_values(mat_t *file, matvar_t *variable, Raster *raster, Output *scratch) {
    int last = variable->rank - 1, start[4] = {0}, stride[4] = {1, 1, 1, 1}, edge[4] = {0},
        length = (int)variable->dims[last];
    size_t slice = 1, bytes = (size_t)raster->type.bits / 8;
    for (int place = 0; place < last; place++)
        slice *= (size_t)(edge[place] = (int)variable->dims[place]);
    int step = (int)(SLAB_VALUES / slice + 1);
    if ((double)slice * min_int(step, length) > INT32_MAX)
        return FAIL("the array '%s' is damaged or too large", variable->name);
    for (; start[last] < length; start[last] += edge[last]) {
        edge[last] = min_int(step, length - start[last]);
        if (!buffer_reserve(&raster->stored, slice * edge[last], bytes))
            return false;
        if (Mat_VarReadData(file, variable, raster->stored.data, start, stride, edge) ||
            library_failed)
            return unreadable();
        if (!output_write(scratch, raster->stored.data, slice * edge[last] * bytes))
            return false;
    }
    return true;
}

static bool extract(mat_t *file, Raster *raster, Output *scratch) {
    ArrayChoice choice = {.raster = raster};
    matvar_t *variable;
    while ((variable = with_class(Mat_VarReadNextInfo(file)))) {
        MatArray array = array_of(variable);
        mat_offer(&choice, &array);
        Mat_VarFree(variable);
    }
    if (library_failed || !choice_conclude(&choice))
        return false;
    if (!(variable = with_class(Mat_VarReadInfo(file, choice.chosen_name))))
        return unreadable();
    MatArray array = array_of(variable);
    bool ok = mat_describe(&array, raster) && output_open_scratch(scratch) &&
              copy_values(file, variable, raster, scratch);
    Mat_VarFree(variable);
    return ok;
}

bool mat73_extract(Raster *raster, Output *scratch) {
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", raster->bytes.input.descriptor);
    library_failed = false;
    Mat_LogInitFunc("", on_message);
    mat_t *file = Mat_Open(path, MAT_ACC_RDONLY);
    if (!file)
        return FAIL("the MATLAB file cannot be opened: it is damaged, or of version 7.3 and not a "
                    "plain file");
    bool ok = extract(file, raster, scratch);
    Mat_Close(file);
    return ok;
}
