#include "formats/stream/writer.h"
#include "common/cli/paths.h"
#include "common/cli/provenance.h"
#include "common/cli/relay.h"
#include "common/cli/report.h"
#include "common/core/base/text.h"
#include "formats/stream/keys.h"

bool writer_open(Writer *writer, const char *path, OutputMode mode, const Header *header,
                 const char *command) {
    static const char *const ENDINGS[] = {".mrc", ".mrcs", ".map", ".npy", ".png"};
    for (size_t i = 0; i < sizeof ENDINGS / sizeof *ENDINGS; i++)
        if (text_ends_with(path, ENDINGS[i]))
            warning("%s gets an .orb stream, whatever its name; export-frames makes a %s file of "
                    "that",
                    path, ENDINGS[i]);
    Output output;
    return output_open(&output, path, mode) && writer_start(writer, output, header, command);
}

bool writer_start(Writer *writer, Output output, const Header *header, const char *command) {
    *writer = (Writer){.output = output, .header = *header};
    widen_pipe(fileno(writer->output.file));
    return writer_add(writer, "HEAD", header_to_json(header, command), NULL, 0);
}

bool writer_add(Writer *writer, const char *type, json_t *description, const void *array,
                size_t array_bytes) {
    return frame_write(&writer->output, setup_version(&writer->header.setup), type,
                       writer->sequence++, description, array, array_bytes) &&
           (writer->sequence == 1 || output_reveal(&writer->output));
}

/* A stream that goes to a file ends the run, so only a pipe needs this. */
static void list_provenance(json_t *description) {
    const uint64_t *fingerprints;
    json_t *list = json_array();
    for (size_t i = 0, count = provenance_list(&fingerprints); i < count; i++)
        json_array_append_new(list, identity_to_json(fingerprints[i]));
    json_object_set_new(description, "read", list);
}

static bool end_stream(Writer *writer, json_t *description) {
    if (!descriptor_is_file(fileno(writer->output.file)) &&
        provenance_list(&(const uint64_t *){NULL}))
        list_provenance(description);
    bool is_last_on_stdout = writer->output.file == stdout;
    bool ok = writer_add(writer, "END ", description, NULL, 0) && output_close(&writer->output);
    if (is_last_on_stdout)
        relay_enable(false);
    return ok;
}

bool writer_close(Writer *writer) {
    return end_stream(writer, json_pack("{sb}", "finished", true));
}

bool writer_close_unfinished(Writer *writer, const char *cause) {
    char escaped[4 * MESSAGE_SIZE];
    text_escape(cause, escaped, sizeof escaped);
    return end_stream(writer, json_pack("{sb ss}", "finished", false, "cause", escaped));
}
