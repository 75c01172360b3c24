"""The instance as flat arrays, and the floating-point kernels that work on them."""
