"""The paper's method: one problem type, its solvers, and estimators. Knows nothing of stores or dates."""
