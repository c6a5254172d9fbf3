"""Getting the work done: packs, threads, Dask and the cache."""
