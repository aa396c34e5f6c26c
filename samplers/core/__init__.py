"""What all samplers share: arrays, time series, units and the cache of compiled kernels."""
