"""Folders that many tests start from. A process makes each once, and copies it from then on."""

import atexit
import shutil
from pathlib import Path
from tempfile import mkdtemp

_originals = {}


def copy_or_prepare(key, folder, prepare):
    """Makes `folder` what `prepare()` would make of it. Calls with the same key must want the same files."""
    if key in _originals:
        shutil.copytree(_originals[key], folder, dirs_exist_ok=True, copy_function=_replace)
        return
    prepare()
    atexit.register(shutil.rmtree, original := mkdtemp())
    _originals[key] = shutil.copytree(folder, original, dirs_exist_ok=True)


def _replace(source, target):
    Path(target).unlink(missing_ok=True)  # Git's objects are read-only.
    shutil.copy(source, target)
