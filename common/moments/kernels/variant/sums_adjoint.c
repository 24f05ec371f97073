/* With G the gradient by the sums, a translation adds w P(c), where P = G0 + G1 c + G2 c c + G3 c c
 * c. So w has the derivative P and c has w grad P. Euler's rule gives P from the gradients of its
 * homogeneous parts: P = G0 + c . (grad P1 + grad P2 / 2 + grad P3 / 3). */
#include "common/moments/kernels/variant/strips.h"

#include <string.h>

INLINE Complex times(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE void add_times_conjugate(Complex *sum, Complex a, Complex b) {
    sum->re += a.re * b.re + a.im * b.im;
    sum->im += a.im * b.re - a.re * b.im;
}

static void add_ring_gradient(const Layout *layout, const float *sum_gradient,
                              const Strip *features, int shell, Strip *gradient, Complex *z) {
    const Basis *basis = &layout->basis;
    int top = shell_top_degree(basis, shell);
    Complex *z_gradient = z + top + 1;
    for (int v = 0; v < STRIP_VECTORS; v++) {
        for (int m = 0; m <= top; m++) {
            const Strip *feature = features + basis_feature(basis, m, shell);
            z[m] = (Complex){AT(feature[0], v), m ? AT(feature[1], v) : (Vector){0}};
            z_gradient[m] = (Complex){0};
        }
        const float *derivative = sum_gradient + layout->ring_start[shell];
        for (int m1 = 0; 2 * m1 <= top; m1++) {
            Complex first = {0};
            for (int m2 = m1; m1 + m2 <= top; m2++, derivative += 2) {
                Complex g = {(Vector){0} + derivative[0], (Vector){0} + derivative[1]};
                Complex pulled = times(g, z[m1 + m2]);
                add_times_conjugate(&first, pulled, z[m2]);
                add_times_conjugate(&z_gradient[m2], pulled, z[m1]);
                add_times_conjugate(&z_gradient[m1 + m2], times(z[m1], z[m2]), g);
            }
            z_gradient[m1].re += first.re;
            z_gradient[m1].im += first.im;
        }
        for (int m = 0; m <= top; m++) {
            Strip *out = gradient + basis_feature(basis, m, shell);
            AT(out[0], v) += z_gradient[m].re;
            if (m)
                AT(out[1], v) += z_gradient[m].im;
        }
    }
}

static void add_triple_gradient(const Basis *basis, const Triple *triple, const float *sum_gradient,
                                const Strip *features, Strip *gradient, Strip *scratch) {
    const Coupling *coupling = &triple->coupling;
    Factors factors = factors_of(basis, coupling);
    ptrdiff_t low = factors.width[0], high = factors.width[2];
    ptrdiff_t low_shells = factors.shells[0], high_shells = factors.shells[2];
    Strip *half = scratch, *coupled = half + low * high;
    const float *derivative = sum_gradient + triple->start; /* [highest shell][lowest shell] */
    for (int middle = 0; middle < factors.shells[1];
         middle++, derivative += low_shells * high_shells) {
        VARIANT(couple)(coupling, &factors, features, middle, half, coupled);
        for (int shell = 0; shell < low_shells; shell++)
            for (int i = 0; i < low; i++)
                strip_combine(&gradient[factors.first[0] + shell * low + i], true,
                              derivative + shell, low_shells, coupled + i, low, (int)high_shells);
        /* From here `coupled`, and then `half`, hold their own gradients. */
        for (int shell = 0; shell < high_shells; shell++) {
            for (int i = 0; i < low; i++)
                strip_combine(&coupled[shell * low + i], false, derivative + shell * low_shells, 1,
                              features + factors.first[0] + i, low, (int)low_shells);
            for (int k = 0; k < high; k++)
                strip_contract(&gradient[factors.first[2] + shell * high + k], true,
                               coupled + shell * low, 1, half + k, high, (int)low);
        }
        for (int i = 0; i < low; i++)
            for (int k = 0; k < high; k++)
                strip_contract(&half[i * high + k], false, coupled + i, low,
                               features + factors.first[2] + k, high, (int)high_shells);
        Strip *out = gradient + factors.first[1] + (ptrdiff_t)middle * factors.width[1];
        for (int k = 0; k < coupling->term_count; k++) {
            const int *component = coupling->terms[k].component;
            strip_add_scaled(&out[component[1]], (float)coupling->terms[k].weight,
                             &half[component[0] * high + component[2]]);
        }
    }
}

static void add_gram_gradient(const Layout *layout, const float *sum_gradient,
                              const Strip *features, int degree, Strip *gradient) {
    const Basis *basis = &layout->basis;
    int shells = basis_shell_count(basis, degree), width = basis_width(basis, degree);
    bool is_complex = basis->dim == 2 && degree > 0;
    const float *derivative = sum_gradient + layout->gram_start[degree];
    features += basis->first_feature[degree];
    gradient += basis->first_feature[degree];
    float even[MAX_SHELLS], odd[MAX_SHELLS];
    for (int row = 0; row < shells; row++) {
        for (int k = 0; k < shells; k++) {
            even[k] = derivative[row * shells + k] + derivative[k * shells + row];
            odd[k] = derivative[k * shells + row] - derivative[row * shells + k];
        }
        for (int i = 0; i < width; i++) {
            strip_combine(&gradient[row * width + i], true, even, 1, features + i, width, shells);
            if (!is_complex)
                continue;
            strip_combine(&gradient[row * width + i], true, odd, 1, features + 1 - i, width,
                          shells);
            for (int k = 0; k < shells; k++)
                odd[k] = -odd[k];
        }
    }
}

void VARIANT(sums_adjoint)(const Layout *layout, const float *sum_gradient, const Strip *features,
                           const Strip *weights, Strip *feature_gradient, Strip *weight_gradient,
                           Strip *scratch) {
    const Basis *basis = &layout->basis;
    int count = basis->feature_count;
    Strip *gradient = feature_gradient, from_3, from_2, from_1;
    memset(gradient, 0, (size_t)count * sizeof *gradient);
    for (int shell = 0; shell < basis->shells && basis->dim == 2; shell++)
        add_ring_gradient(layout, sum_gradient, features, shell, gradient, (Complex *)scratch);
    for (int index = 0; index < layout->triple_count; index++)
        add_triple_gradient(basis, &layout->triples[index], sum_gradient, features, gradient,
                            scratch);
    strip_contract(&from_3, false, features, 1, gradient, 1, count); /* 3 P3 */
    for (int degree = 0; degree <= basis->top_degree; degree++)
        add_gram_gradient(layout, sum_gradient, features, degree, gradient);
    strip_contract(&from_2, false, features, 1, gradient, 1, count); /* 3 P3 + 2 P2 */
    const float *mean_gradient = sum_gradient + layout->order_start[1];
    strip_combine(&from_1, false, mean_gradient, 1, features, 1, count); /* P1 */
    FOR_EACH_VECTOR (v)
        AT(*weight_gradient, v) =
            sum_gradient[0] + AT(from_1, v) + AT(from_2, v) / 2 - AT(from_3, v) / 6;
    for (int j = 0; j < count; j++)
        FOR_EACH_VECTOR (v)
            AT(gradient[j], v) = AT(*weights, v) * (AT(gradient[j], v) + mean_gradient[j]);
}
