"""Jobs that work block by block. Only ``job`` can be imported without the extra ``[dask]``."""
