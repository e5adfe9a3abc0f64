"""Libraries that only an optional extra installs."""

import importlib
from typing import Any


def require(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f'blocks, clusters and OME-Zarr need {error.name}; run: pip install "itk-sobolev-rc[dask]"'
        ) from error
