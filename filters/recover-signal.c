#include "filters/driver/once.h"
#include "filters/driver/outputs.h"

int main(int argc, char **argv) {
    Request request = request_from(argc, argv);
    check_outputs(&request);
    if (request.explains)
        explain(request);
    else
        run_once(request);
    return 0;
}
