"""Finding the trustvar command."""

import os
import shutil
import subprocess
import sys

from .errors import RunError

_BUNDLED = os.path.join(
    os.path.dirname(os.path.dirname(os.path.abspath(__file__))),
    "bin",
    "trustvar.exe" if os.name == "nt" else "trustvar",
)


def find() -> str:
    """Return the command inside the package, else that of TRUSTVAR, else that on the PATH."""
    if os.path.isfile(_BUNDLED):
        return _BUNDLED
    named = os.environ.get("TRUSTVAR")
    if found := shutil.which(named or "trustvar"):
        return os.path.abspath(found)
    if named:
        raise RunError(f"TRUSTVAR is {named!r}, which is not a program")
    raise RunError(
        "the trustvar command was not found: install a wheel that has it inside, "
        "or set TRUSTVAR to its path, or put it on the PATH"
    )


def main() -> None:
    """Be the command. A wheel that has it inside installs this as the program trustvar."""
    words = [_BUNDLED, *sys.argv[1:]]
    if os.name == "nt":  # whose exec leaves no process for the shell to wait for
        sys.exit(subprocess.call(words))
    os.execv(_BUNDLED, words)
