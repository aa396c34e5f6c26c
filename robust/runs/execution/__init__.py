"""Tasks are run here, on this machine's cores or on a Dask cluster."""
