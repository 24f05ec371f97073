/* The anchor weight w(t), and its adjoint. */
#include "common/moments/kernels/variant/strips.h"

INLINE void add_products(const AnchorOffsets *anchor, int arity, const Translations *translations,
                         const float *canvas, Vector sum[STRIP_VECTORS]) {
    const ptrdiff_t *offsets = anchor->offsets;
    for (int tuple = 0; tuple < anchor->tuple_count; tuple++, offsets += arity)
        FOR_EACH_VECTOR (v) {
            Vector product = (Vector){0} + 1;
            UNROLLED
            for (int k = 0; k < arity; k++)
                product *= ON_CANVAS(canvas, translations, v, offsets[k]);
            sum[v] += product;
        }
}

void VARIANT(anchor)(const AnchorOffsets *anchor, const Translations *translations,
                     const float *canvas, Strip *weights) {
    Vector sum[STRIP_VECTORS] = {0};
    /* A constant arity lets the compiler unroll the product. */
    if (anchor->arity == 4)
        add_products(anchor, 4, translations, canvas, sum);
    else if (anchor->arity == 3)
        add_products(anchor, 3, translations, canvas, sum);
    else if (anchor->arity == 2)
        add_products(anchor, 2, translations, canvas, sum);
    else
        add_products(anchor, 0, translations, canvas, sum);
    FOR_EACH_VECTOR (v)
        AT(*weights, v) = sum[v] / (float)anchor->tuple_count;
}

void VARIANT(anchor_adjoint)(const AnchorOffsets *anchor, const Translations *translations,
                             const float *canvas, const Strip *weight_gradient,
                             float *canvas_gradient) {
    int arity = anchor->arity;
    float share = 1 / (float)anchor->tuple_count;
    const ptrdiff_t *offsets = anchor->offsets;
    for (int tuple = 0; tuple < anchor->tuple_count; tuple++, offsets += arity)
        for (int k = 0; k < arity; k++) {
            Vector others[STRIP_VECTORS];
            FOR_EACH_VECTOR (v)
                others[v] = share * AT(*weight_gradient, v);
            for (int other = 0; other < arity; other++)
                if (other != k)
                    FOR_EACH_VECTOR (v)
                        others[v] *= ON_CANVAS(canvas, translations, v, offsets[other]);
            FOR_EACH_VECTOR (v)
                ON_CANVAS(canvas_gradient, translations, v, offsets[k]) += others[v];
        }
}
