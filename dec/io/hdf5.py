"""Reading HDF5 datasets within the limit on size."""

from pathlib import Path
from typing import Any

from dec.errors import FileFormatError
from dec.io.libraries import require
from dec.io.limits import check_limit, require_memory


def read_dataset(dataset: Any) -> Any:
    """All of a dataset, which must be stored in the file itself."""
    if dataset.external or dataset.is_virtual:
        raise FileFormatError(f"the dataset {dataset.name} is kept in another file")
    check_limit(dataset.size * dataset.dtype.itemsize, "bytes")
    return dataset[()]


def check_datasets(path: Path, growth: float) -> None:
    """Refuse a file that a library will read whole, if `growth` times its data would not fit."""
    sizes = []
    with require("h5py").File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    require_memory(growth * sum(sizes), f"its {sum(sizes):,} bytes of arrays")
