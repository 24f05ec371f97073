#include "filters/driver/request.h"

#include <stdlib.h>
#include <string.h>

double number_in(const char *value) {
    return value ? strtod(value, NULL) : 1;
}

bool keeps_poses(const Request *request) {
    return number_in(request->passes) == 0;
}

bool flips_hand(const Request *request) {
    return request->hand && strcmp(request->hand, "flip") == 0;
}

bool request_has_fields(const Request *request) {
    return request->model && strcmp(request->model, "mtd") == 0;
}

bool maps_micrographs(const Request *request) {
    return request->projects && request_has_fields(request);
}

bool makes_first_map(const Request *request) {
    return request->projects && (request_has_fields(request) || request->measures_size);
}

bool request_sharpens(const Request *request) {
    return request->sharpened || request->written_mask || request->fsc || request->local_resolution;
}

bool request_estimates_ctf(const Request *request) {
    return request->voltage || request->cs || request->amplitude_contrast ||
           request->has_listed_optics;
}

Words storage_options(const Request *request) {
    return WORDS(VALUED("--pixel-size", request->pixel_size), VALUED("--raw", request->raw),
                 VALUED("--bytes", request->bytes), VALUED("--array", request->array));
}

Words reading_options(const Request *request) {
    Words words =
        WORDS(VALUED("--radius", request->radius), VALUED("--diameter", request->diameter),
              VALUED("--dim", request->dim), VALUED("--model", request->model),
              VALUED("--bin", request->bin), WHEN(request->inverts, "--invert"),
              WHEN(request->skips_bad, "--skip-bad"), VALUED("--wedge", request->wedge),
              VALUED("--micrographs", request->micrographs),
              VALUED("--coordinates", request->coordinates));
    words_join(&words, storage_options(request));
    return words;
}

Words optics_options(const Request *request) {
    return WORDS(VALUED("--voltage", request->voltage), VALUED("--cs", request->cs),
                 VALUED("--amplitude-contrast", request->amplitude_contrast));
}

Words movie_options(const Request *request) {
    return WORDS(VALUED("--gain", request->gain), VALUED("--defects", request->defects),
                 VALUED("--dose", request->dose), VALUED("--pre-exposure", request->pre_exposure),
                 VALUED("--group", request->group));
}

Words given_files(const Request *request) {
    return WORDS(request->reference, request->mask, request->micrographs, request->gain,
                 request->defects);
}
