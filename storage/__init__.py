"""The Zarr stores: layout, versions, and what is done."""
