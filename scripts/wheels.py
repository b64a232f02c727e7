"""Build a wheel of the Python package with the command inside.

    wheels.py VERSION TARGET COMMAND DIR

packs a command that scripts/release has built, and prints the wheel's name. As the build backend
of the repository's pyproject.toml, it first builds the command for this machine.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "plugins" / "python"
COASTLINES = ROOT / "internal" / "app" / "page" / "coast" / "LICENSE"  # of data inside the command

# The tags of scripts/release's targets. A static command needs no C library, and so serves musl.
PLATFORMS = {
    "linux-amd64": "musllinux_1_1_x86_64",
    "linux-arm64": "musllinux_1_1_aarch64",
    "linux-amd64-glibc": "manylinux2014_x86_64",
    "linux-arm64-glibc": "manylinux2014_aarch64",
    "darwin-amd64": "macosx_12_0_x86_64",
    "darwin-arm64": "macosx_12_0_arm64",
    "windows-amd64": "win_amd64",
    "windows-arm64": "win_arm64",
}

BUILD = """
import sys
from setuptools import build_meta
build_meta.build_wheel(sys.argv[1], {"--build-option": ["--plat-name", sys.argv[2]]})
"""


def pack(command: Path, platform: str, version: str | None, folder: str) -> str:
    """Put the wheel in a folder, and return its name. Without a version it has the package's own."""
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "built")  # setuptools litters the first
        shutil.copytree(
            PACKAGE / "trustvar", source / "trustvar", ignore=shutil.ignore_patterns("__pycache__")
        )
        (source / "trustvar" / "bin").mkdir()
        shutil.copy(command, source / "trustvar" / "bin")
        shutil.copy(COASTLINES, source / "trustvar" / "bin" / "LICENSE-coastlines")
        project = (PACKAGE / "pyproject.toml").read_text(encoding="utf-8")
        if version:
            project = re.sub(r"(?m)^version = .*", f'version = "{version}"', project)
        project += '\n[project.scripts]\ntrustvar = "trustvar._front.command:main"\n'
        (source / "pyproject.toml").write_text(project, encoding="utf-8")
        words = [sys.executable, "-c", BUILD, str(built), platform]
        done = subprocess.run(words, cwd=source, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{done.stdout}{done.stderr}{sys.executable} could not build the wheel")
        (wheel,) = built.glob("*.whl")
        shutil.copy(wheel, folder)
        return wheel.name


def python_version(release: str) -> str:
    """Spell a release as Python must: v1.2.0-rc1 as 1.2.0rc1, and v1.2.0-test as 1.2.0+test."""
    match = re.fullmatch(r"v?(\d+(?:\.\d+)*)(?:[-.]?((?:alpha|beta|rc)\.?\d+))?(.*)", release)
    number, stage, rest = match.groups("") if match else ("0", "", release)
    local = ".".join(re.findall(r"[0-9A-Za-z]+", rest))
    return number + stage + (f"+{local}" if local else "")


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None
) -> str:
    """The hook that pip calls."""
    if not shutil.which("go"):
        raise SystemExit("building trustvar needs Go on the PATH; without it, install a release's wheel")
    with tempfile.TemporaryDirectory() as scratch:
        words = ["go", "build", "-trimpath", "-ldflags", "-s -w", "-o", scratch, "./cmd/trustvar"]
        if "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or ""):
            words[2:2] = ["-tags", "static"]
        subprocess.run(words, cwd=ROOT, env=os.environ | {"CGO_ENABLED": "0"}, check=True)
        (command,) = Path(scratch).iterdir()
        return pack(command, sysconfig.get_platform(), None, wheel_directory)


if __name__ == "__main__":
    release, target, program, out = sys.argv[1:]
    if target not in PLATFORMS:
        raise SystemExit(f"no wheel is known for {target}; the targets are {', '.join(PLATFORMS)}")
    print(pack(Path(program), PLATFORMS[target], python_version(release), out))
