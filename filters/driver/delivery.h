/* Takes the results from the folder of the stages to the user's paths. */
#pragma once
#include "filters/driver/request.h"

typedef struct {
    const Request *request;
    const char *work;
    Words copies; /* the streams that a map was made from */
    Words logs;   /* whose events the report shows */
    bool goes_on; /* a later result will follow */
} Delivery;

/* All files get their names together, so that a failure leaves every earlier one as it was. */
void deliver(const Delivery *delivery);
void deliver_report_without_result(const Delivery *delivery);
void print_delivery(const Delivery *delivery);
