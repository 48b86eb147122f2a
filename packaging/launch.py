"""Set sigcross up in its own environment, then start it. It needs nothing but Python.

python packaging/launch.py [ARGUMENTS]   the sigcross command; with no arguments, the window
python packaging/launch.py test [...]    the tests; further arguments go to pytest
python packaging/launch.py lint          ruff, mypy and the import contracts
python packaging/launch.py benchmark     the benchmarks
python packaging/launch.py bundle        the one-folder application, in dist/
"""

from __future__ import annotations

import hashlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = Path("packaging", "constraints.txt")
PACKAGES = ("cli", "core", "gui", "resources")
EXTRAS = {"test": "test", "lint": "lint", "benchmark": "test", "bundle": "bundle"}
WITHOUT_A_WINDOW = ("run", "map", "figures", "lint", "-h", "--help", "--version")


def say(text: str) -> None:
    print(f"sigcross: {text}", file=sys.stderr, flush=True)


def python(*arguments: str | Path, folder: Path | None = ROOT, quiet: bool = False, **variables: str) -> int:
    """Run the environment's Python. Set-up is ``quiet``: it leaves standard output to the command."""
    output = sys.stderr if quiet else None
    return subprocess.call([PYTHON, *arguments], cwd=folder, env={**os.environ, **variables}, stdout=output)


def pip(*arguments: str) -> int:
    return python(
        "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-c", CONSTRAINTS, *arguments, quiet=True
    )


def install(extra: str) -> None:
    """Make the environment, unless it is already as the project's files describe it."""
    described = (
        f"{ROOT} {sys.platform}".encode() + (ROOT / "pyproject.toml").read_bytes() + (ROOT / CONSTRAINTS).read_bytes()
    )
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(described).hexdigest()[:16]}"
    done = stamp.read_text().split() if stamp.exists() and PYTHON.exists() else []
    if (extra or "base") in done:
        return
    if not done:
        say(f"setting up {ENVIRONMENT}. This takes a minute or two, and only the first time.")
        if subprocess.call([sys.executable, "-m", "venv", "--clear", ENVIRONMENT], stdout=sys.stderr):
            sys.exit("sigcross: Python could not make an environment. On Debian or Ubuntu, install python3-venv.")
    else:
        say(f"installing what '{extra}' needs.")
    if pip("--prefer-binary", "-e", f".[{extra}]" if extra else "."):
        sys.exit("sigcross: the installation failed; pip's reason is above. Check the network, and run this again.")
    stamp.write_text(" ".join([*done, "base", extra]))


def provide_libraries(**variables: str) -> None:
    """Qt needs some system libraries on Linux. Root installs them; anyone else is asked."""
    if sys.platform != "linux":
        return
    report = subprocess.check_output([PYTHON, "-m", "sigcross.gui.system"], env={**os.environ, **variables})
    libraries, commands = (json.loads(report)[key] for key in ("libraries", "commands"))
    if not libraries:
        return
    say(f"Qt needs these system libraries: {', '.join(libraries)}.")
    if not commands:
        sys.exit("sigcross: install them with your package manager, and run this again.")
    if os.geteuid() != 0:
        commands = [["sudo", *command] for command in commands]
        say("to install them: " + " && ".join(map(shlex.join, commands)))
        if not (sys.stdin.isatty() and shutil.which("sudo") and agrees("Do that now? [Y/n] ")):
            sys.exit("sigcross: install them, and run this again.")
    statuses = [
        subprocess.call(c, stdout=sys.stderr, env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"}) for c in commands
    ]
    if statuses[-1]:
        sys.exit("sigcross: they could not be installed; the reason is above.")


def agrees(question: str) -> bool:
    try:
        return input(question).strip().lower() in ("", "y", "yes")
    except EOFError:
        return False


def lay_out(folder: Path) -> Path:
    """Copy the package to ``folder`` as it is when installed, for tools that cannot follow an editable install."""
    shutil.rmtree(folder / "sigcross", ignore_errors=True)
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / "sigcross" / package, ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "sigcross" / "__init__.py").touch()
    return folder


def lint() -> int:
    copy = lay_out(ROOT / "build" / "lint")
    settings, contracts = ROOT / "pyproject.toml", "from importlinter.cli import lint_imports_command as main; main()"
    statuses = [
        python("-m", "ruff", "check", "."),
        python("-m", "ruff", "format", "--check", "."),
        python("-m", "mypy", "--config-file", settings, "sigcross", *(ROOT / "packaging").glob("*.py"), folder=copy),
        python("-c", contracts, settings, "--no-cache", folder=copy),
    ]
    return int(any(statuses))


def main(arguments: list[str]) -> int:
    if tuple(sys.version_info) < (3, 11):
        sys.exit(f"sigcross needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    task = arguments[0] if arguments else ""
    install(EXTRAS.get(task, ""))
    if task == "lint":
        return lint()
    if task == "test":
        provide_libraries(QT_QPA_PLATFORM="offscreen")
        return python("-m", "pytest", "-n", "auto", "--maxprocesses", "4", *arguments[1:])
    if task in ("benchmark", "bundle"):
        provide_libraries(QT_QPA_PLATFORM="xcb")
        if task == "benchmark" and pip("--only-binary", ":all:", "heyoka"):
            say("heyoka has no wheel for this machine, so it is left out.")
        return python("tests/benchmarks/run.py" if task == "benchmark" else "packaging/bundle.py", *arguments[1:])
    if task not in WITHOUT_A_WINDOW:
        provide_libraries()
    if os.name == "posix":  # become the command, so that signals reach it
        os.execv(PYTHON, [str(PYTHON), "-P", "-m", "sigcross.cli", *arguments])
    signal.signal(signal.SIGINT, lambda *_: None)  # the command gets Ctrl-C too, and decides
    return python("-P", "-m", "sigcross.cli", *arguments, folder=None)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
