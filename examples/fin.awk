# A deck and its solver in one: the tutorial's fin, with three thicknesses and so many cells.
BEGIN {
    root = {{root}}; middle = {{middle}}; tip = {{tip}}
    step = 0.1 / cells
    for (i = cells - 0.5; i > 0; i--) {
        s = 2 * i / cells
        thickness = s < 1 ? root + s * (middle - root) : middle + (s - 1) * (tip - middle)
        half = step / 2 / (0.02 * thickness)
        conductance = 1 / (half + 1 / (10 * step + conductance / (1 + half * conductance)))
    }
    printf "cost = %.17g\n", 20 / conductance + 2.7 * (root + 2 * middle + tip) / 4
}
