#include "common/moments/invert/rings.h"
#include "filters/shared/stage.h"

int main(int argc, char **argv) {
    const Filter filter = {"bispec-invert", "[FILE]...",
                           "Recover each ring of a 2-D signal from its moments.", NULL,
                           WRITES_SAME_DATA};
    Command command = parse_command(&filter, argc, argv);
    Reader reader;
    open_input(&reader, &command, KIND_MOMENTS);
    require_harmonics(&reader, 2);
    const Layout *layout = reader.plan.layout;
    Estimate estimate = {.rings = POOL_NEW(&reader.pool, double, layout->basis.feature_count)};
    require(estimate.rings);

    Writer writer;
    open_output(&writer, &command, reader.header, KIND_RINGS);
    while (has_item(read_estimate(&reader, &estimate))) {
        require(invert_rings(layout, &estimate.moments, estimate.rings));
        require(write_estimate(&writer, &reader.plan, &estimate));
    }
    require(writer_close(&writer));
    estimate_free(&estimate);
    reader_close(&reader);
    return 0;
}
