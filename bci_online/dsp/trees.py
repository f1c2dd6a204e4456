"""Running an ensemble of decision trees."""

import numpy as np

from bci_online.dsp.kernel import Floats, Ints, ordered_kernel


@ordered_kernel
def sum_leaves(
    roots: Ints,
    children: Ints,
    features: Ints,
    thresholds: Floats,
    single_precision: bool,
    values: Floats,
    x: Floats,
    out: Floats,
) -> None:
    """Write the sum of the (nodes, outputs) `values` at the leaves where the trees end for x.

    Each tree starts at one of `roots`. `children` is (nodes, 2), and is 0 at a leaf. A node leads
    to its first child if x[features[node]] <= thresholds[node], and otherwise to its second.
    """
    out[:] = 0.0
    for root in roots:
        node = root
        while children[node, 0] > 0:
            value = x[features[node]]
            if single_precision:
                value = np.float64(np.float32(value))
            node = children[node, 0 if value <= thresholds[node] else 1]
        for j in range(len(out)):
            out[j] += values[node, j]
