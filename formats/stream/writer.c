#include "formats/stream/writer.h"

bool writer_open(Writer *writer, const char *path, OutputMode mode, const Header *header,
                 const char *command) {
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
                       writer->sequence++, description, array, array_bytes);
}

bool writer_close(Writer *writer, bool finished) {
    return writer_add(writer, "END ", json_pack("{sb}", "finished", finished), NULL, 0) &&
           output_close(&writer->output);
}
