#include "filters/driver/arguments.h"
#include "filters/driver/follow.h"
#include "filters/driver/once.h"
#include "filters/driver/outputs.h"

int main(int argc, char **argv) {
    Request request = request_from(argc, argv);
    check_outputs(&request);
    bool grows = request.follow || request.files_from;
    if (grows && request.explains)
        request.files = files_so_far(&request);
    if (request.explains)
        explain(request);
    else if (grows)
        follow(request);
    else
        run_once(request);
    return 0;
}
