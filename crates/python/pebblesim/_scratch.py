"""Values as the files that the command reads."""

from __future__ import annotations

import json
import operator
import os
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import InputError


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def plain(value: Any) -> Any:
    """NumPy's `True_` and `False_` are no `bool`."""
    is_flag = getattr(value, "dtype", None) == "bool" and value.shape == ()
    return bool(value) if is_flag else value


def as_array(value: Any) -> Any:
    import numpy

    is_torch = hasattr(value, "detach")
    try:
        return numpy.asarray(value.detach().cpu() if is_torch else value)
    except (TypeError, ValueError) as cause:
        raise InputError(f"a value is no array of numbers: {cause}") from None


class Scratch:
    """A folder that is made when it is first needed, and that goes when this object does."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._is_kept = [False]
        self._files = 0

    def path(self, name: str) -> Path:
        """Each file has a folder of its own, since its name may be a result's."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="pebblesim-"))
            weakref.finalize(self, _remove, self._folder, self._is_kept, os.getpid())
        self._files += 1
        folder = self._folder / str(self._files)
        folder.mkdir()
        return folder / name

    def holds(self, path: Path) -> bool:
        return self._folder is not None and path.is_relative_to(self._folder)

    def keep(self) -> None:
        """Leaves the files, for the command that repeats a failure."""
        self._is_kept[0] = True

    def without_folders(self, message: str) -> str:
        for number in range(1, self._files + 1):
            message = message.replace(f"{self._folder}/{number}/", "")
        return message

    def array(self, name: str, value: Any) -> Path:
        """An .npy file, or for arrays by name an .npz file."""
        from numpy.lib.format import write_array

        try:
            if not isinstance(value, Mapping):
                path = self.path(f"{name}.npy")
                with path.open("wb") as file:
                    write_array(file, as_array(value), allow_pickle=False)
                return path
            path = self.path(f"{name}.npz")
            with zipfile.ZipFile(path, "w") as archive:
                for key, array in value.items():
                    with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                        write_array(member, as_array(array), allow_pickle=False)
            return path
        except (TypeError, ValueError) as cause:
            raise InputError(f"{name} is no array of numbers: {cause}") from None

    def architecture(self, keys: Mapping[str, Any]) -> Path:
        """A TOML file with these keys."""
        lines = [f"{_toml(str(key))} = {_toml(value)}\n" for key, value in keys.items()]
        path = self.path("custom.toml")
        path.write_text("".join(lines), encoding="utf-8")
        return path


def _toml(value: Any) -> str:
    """The reader refuses whatever is no text, flag or whole number, and names its key."""
    if isinstance(plain(value), bool):
        return json.dumps(plain(value))
    if hasattr(value, "__index__"):
        return str(operator.index(value))
    return json.dumps(str(value), ensure_ascii=False)


def _remove(folder: Path, is_kept: list[bool], owner: int) -> None:
    # A forked child must leave its parent's files alone.
    if not is_kept[0] and os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
