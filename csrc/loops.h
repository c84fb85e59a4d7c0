/* Compile every inner loop for the instruction set of the file that includes this one. */
#include "loops_dense.h"
#include "loops_random.h"
#include "loops_signs.h"
#include "loops_sphere.h"

const pgz_variant VARIANT = {
    .name = VARIANT_NAME,
    .dot = dot,
    .scale = scale,
    .add_scaled = add_scaled,
    .add_rows = add_rows,
    .add_entrywise = add_entrywise,
    .rotate = rotate,
    .to_kernel = to_kernel,
    .invert_factor = invert_factor,
    .emit_row = emit_row,
    .gaussians = gaussians,
    .float_gram = float_gram,
    .emit_mixed = emit_mixed,
    .mixed_sum = mixed_sum,
    .sign_words = sign_words,
    .sign_products = sign_products,
    .sign_gram = sign_gram,
    .emit_signs = emit_signs,
    .sum_signs = sum_signs,
};
