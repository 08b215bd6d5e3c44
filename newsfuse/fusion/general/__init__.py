"""Routes through general solvers: slower, and independent of the interior-point code."""
