"""The paper's method: RK4 up to a fixed point near each singularity, then a jump over it."""
