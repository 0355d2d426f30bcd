"""The fast path for one periodic field: transforms cut into pieces that fit the cache, fused with the kernels."""
