#include "filters/shared/movie_outputs.h"

#include "common/cli/paths.h"
#include "common/core/base/text.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static bool writes_array(const MovieOutputs *outputs) {
    const char *path = outputs->command.output;
    return text_ends_with(path, ".mrc") || text_ends_with(path, ".mrcs") ||
           text_ends_with(path, ".npy");
}

/* That of a movie's file in the folder. */
static void name_in_folder(const MovieOutputs *outputs, const char *movie, const char *ending,
                           char path[PATH_MAX]) {
    const char *slash = strrchr(movie, '/'), *name = slash ? slash + 1 : movie;
    size_t length = strlen(name) - (text_ends_with(name, ".gz") ? 3 : 0);
    const char *dot = memrchr(name, '.', length);
    if (snprintf(path, PATH_MAX, "%s/%.*s%s", outputs->folder,
                 (int)(dot ? (size_t)(dot - name) : length), name, ending) >= PATH_MAX)
        die_of_usage("--folder is too long for a file name");
}

static void check_names(const MovieOutputs *outputs) {
    json_t *taken = json_object();
    for (int i = 0; i < input_count(&outputs->command); i++) {
        char path[PATH_MAX];
        const char *movie = input_path(&outputs->command, i);
        name_in_folder(outputs, movie, ".mrc", path);
        if (json_object_get(taken, path))
            die_of_usage(
                "two movies would both become %s; give each folder of them a run of its own", path);
        if (is_same_file(path, movie))
            die_of_usage("the output %s would overwrite the input %s", path, movie);
        json_object_set_new_nocheck(taken, path, json_true());
    }
    json_decref(taken);
}

void movie_outputs_open(MovieOutputs *outputs) {
    const char *output = outputs->command.output;
    if (!outputs->folder)
        return;
    if (strcmp(output, "-") != 0 && !text_ends_with(output, ".star"))
        die_of_usage("with --folder, -o names the table of the micrographs, which ends in .star");
    check_names(outputs);
    if (mkdir(outputs->folder, 0777) != 0 && errno != EEXIST)
        die("cannot make the folder %s: %s", outputs->folder, strerror(errno));
    name_in_folder(outputs, "corrected_micrographs", ".star", outputs->table);
    if (strcmp(output, "-") != 0)
        snprintf(outputs->table, sizeof outputs->table, "%s", output);
    require(star_writer_open(
        &outputs->star, (StarRows){"micrographs", .names_micrographs = true, .lacks_ctf = true}));
}

static void write_mrc(const char *path, const Grid *image, double pixel_size) {
    ArrayWriter array = {.is_mrc = true, .pixel_size = pixel_size};
    require(array_writer_open(&array, path) && array_writer_add(&array, image) &&
            array_writer_close(&array));
}

/* RELION's polishing takes the gain of a motion table as it is, so a turned one is written out. */
static const char *gain_for_tables(MovieOutputs *outputs, const Movies *movies) {
    const GainReading *reading = &movies->reading;
    if (!movies->gain_path || movies->is_gain_unfit)
        return NULL;
    if (movies->file.group || !(reading->turns || reading->flips || reading->divides))
        return movies->gain_path;
    if (!*outputs->gain) {
        name_in_folder(outputs, "gain_as_applied", ".mrc", outputs->gain);
        write_mrc(outputs->gain, &movies->factors, 0);
    }
    return outputs->gain;
}

static void add_to_folder(MovieOutputs *outputs, const Movies *movies, double pixel_size) {
    CorrectedMovie corrected = movies->corrected;
    char micrograph[PATH_MAX], table[PATH_MAX];
    name_in_folder(outputs, corrected.name, ".mrc", micrograph);
    name_in_folder(outputs, corrected.name, ".star", table);
    corrected.gain = gain_for_tables(outputs, movies);
    write_mrc(micrograph, &movies->micrograph, pixel_size);
    require(write_motion_table(table, &corrected) &&
            add_corrected(&outputs->star, &corrected, outputs->kilovolts, micrograph, table));
}

static bool emit(void *writer, const Patches *patches) {
    return write_patches(writer, patches);
}

static void add_to_stream(MovieOutputs *outputs, const Movies *movies, double pixel_size) {
    Importer *importer = &outputs->importer;
    if (!outputs->count) {
        Header header = {.setup = {.dim = 2,
                                   .model = MODEL_MTD,
                                   .sigma = SIGMA_UNKNOWN,
                                   .radius = importer->options.radius,
                                   .pixel_size = pixel_size}};
        open_output(&outputs->writer, &outputs->command, header, KIND_OBSERVATIONS);
        importer->emit = emit;
        importer->context = &outputs->writer;
    }
    if (!pixel_sizes_agree(pixel_size, outputs->writer.header.setup.pixel_size))
        die("%s has other pixels than the first movie; give --folder", movies->corrected.name);
    Raster raster;
    importer->earlier_in_file = 0;
    require(raster_of_image(&raster, movies->corrected.name, &movies->micrograph) &&
            importer_run(importer, &raster));
    raster_close(&raster);
}

void movie_outputs_add(MovieOutputs *outputs, const Movies *movies) {
    double pixel_size = (double)movies->bin * movies->corrected.dose.pixel_size;
    const char *path = outputs->command.output;
    if (!outputs->count && writes_array(outputs)) {
        outputs->array = (ArrayWriter){!text_ends_with(path, ".npy"),
                                       outputs->command.file_count > 1, .pixel_size = pixel_size};
        require(array_writer_open(&outputs->array, path));
    }
    if (outputs->folder)
        add_to_folder(outputs, movies, pixel_size);
    else if (writes_array(outputs))
        require(array_writer_add(&outputs->array, &movies->micrograph));
    else
        add_to_stream(outputs, movies, pixel_size);
    outputs->count++;
}

void movie_outputs_close(MovieOutputs *outputs) {
    Output table;
    require(outputs->folder
                ? output_open(&table, outputs->table, OUTPUT_TEXT) &&
                      star_writer_finish(&outputs->star, NULL, &table) && output_close(&table)
            : writes_array(outputs) ? array_writer_close(&outputs->array)
                                    : writer_close(&outputs->writer));
    importer_free(&outputs->importer);
}
