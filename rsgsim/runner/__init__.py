"""Points become tables: warm-up and stopping, the cache, threads or Dask, and the stored results."""
