"""Public rating sets, which their terms keep out of the repository."""

from pathlib import Path

import pytest

_FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_data(name: str = "") -> Path:
    """The path of a set, like `ratings/bitcoin-otc.csv`. Skips the test where it is absent."""
    path = _FOLDER / name
    if not path.exists():
        pytest.skip(f"needs the public data at shared/data/{name}, beside the checkout")
    return path
