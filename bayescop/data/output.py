"""Writing files so that a failure never leaves half of one."""

import os
import secrets
import shutil
from pathlib import Path

from bayescop.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Return the path with links followed, or say why nothing can be written there."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file.")
    if not all(os.access(place, os.W_OK) for place in (target, target.parent) if place.exists()):
        raise InputError(f"Cannot write {path}: permission denied.")
    return target


def write_atomically(contents: dict[Path, bytes]) -> None:
    """Write every file beside its target first, and only then rename them all into place."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = check_writable(path)
            draft = drafts[target] = target.with_name(f".bayescop-{secrets.token_hex(6)}.tmp")
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
