"""Reading HDF5 datasets within the limit on size."""

from typing import Any

from dec.errors import FileFormatError
from dec.io.limits import check_limit


def read_dataset(dataset: Any) -> Any:
    """All of a dataset, which must be stored in the file itself."""
    if dataset.external or dataset.is_virtual:
        raise FileFormatError(f"the dataset {dataset.name} is kept in another file")
    check_limit(dataset.size * dataset.dtype.itemsize, "bytes")
    return dataset[()]
