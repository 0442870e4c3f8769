"""Results kept between runs, one file each. Delete the folder after changing data or a peer."""

import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from .places import CACHE

T = TypeVar("T")


def write(name: str, content: bytes) -> Path:
    """Writes a file of the cache, whole or not at all."""
    path = CACHE / name
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    draft.write_bytes(content)
    return draft.replace(path)


def store(key: str, value: object) -> None:
    write(f"{key}.pickle", pickle.dumps(value))


def recall(key: str, default: Any = None) -> Any:
    path = CACHE / f"{key}.pickle"
    return pickle.loads(path.read_bytes()) if path.exists() else default


def cached(key: str, compute: Callable[[], T]) -> T:
    if not (CACHE / f"{key}.pickle").exists():
        store(key, compute())
    value: T = recall(key)
    return value
