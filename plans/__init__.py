"""What is missing: settings, a listing and the store's records in; units of work out. No Prefect, no Dask."""
