#include "common/sums/plan.h"

bool plan_make(Plan *plan, Pool *pool, const Setup *setup) {
    *plan = (Plan){.setup = *setup};
    if (!setup_check(setup))
        return false;
    if (setup->statistic != STATISTIC_HARMONICS) {
        plan->moment_count = (size_t)setup->tuple_count;
        plan->products = products_new(pool, setup, &plan->sum_count);
        return plan->products != NULL;
    }
    plan->layout = layout_new(pool, setup);
    if (plan->layout)
        plan->sum_count = plan->moment_count = layout_size(plan->layout);
    return plan->layout != NULL;
}

int plan_moment_order(const Plan *plan, size_t index) {
    if (plan->products)
        return plan->products[index].order;
    int order = 0;
    while (index >= plan->layout->order_start[order + 1])
        order++;
    return order;
}

bool plan_is_invariant(const Plan *plan, size_t index) {
    if (plan->products)
        return true;
    const Layout *layout = plan->layout;
    return index > 0 && (index <= (size_t)layout->basis.shells || index >= layout->order_start[2]);
}
