"""The launcher as a process, with the real pip and a folder of small wheels for an index; and what Windows needs."""

import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest.mock import MagicMock

import pytest

from sigcross.gui.desktop.preflight import switch_interval

PACKAGING = Path(__file__).parents[2] / "packaging"


def wheel(folder, name, version, tag="py3-none-any", needs="", files=()):
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(path := folder / f"{name}-{version}-{tag}.whl", "w") as archive:
        info = f"{name}-{version}.dist-info"
        archive.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{needs}")
        archive.writestr(f"{info}/WHEEL", f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n")
        archive.writestr(f"{info}/RECORD", "")
        for file, text in files:
            archive.writestr(file, text)
    return path


def test_the_launcher_falls_back_to_versions_with_wheels_and_otherwise_names_the_cause(tmp_path):
    project, index = tmp_path / "a project", tmp_path / "index"
    (project / "packaging").mkdir(parents=True)
    shutil.copy(PACKAGING / "launch.py", project / "packaging")
    (project / "packaging" / "constraints.txt").write_text("engine==3\n")
    (project / "pyproject.toml").write_text('[build-system]\nrequires = ["setuptools"]\nbuild-backend = "backend"\n')
    program = [("sigcross/cli.py", "from importlib.metadata import version; print(version('engine'))")]
    built = wheel(tmp_path / "built", "sigcross", 1, needs="Requires-Dist: engine>=1\n", files=program)
    backend = f"import shutil\ndef build_editable(to, *_):\n shutil.copy({str(built)!r}, to)\n return {built.name!r}"
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("PIP_", "PYTHONPATH"))}
    variables |= {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": index.as_uri()}

    def launch():
        command = [sys.executable, project / "packaging" / "launch.py", "--version"]
        return subprocess.run(command, env=variables, capture_output=True, text=True)

    wheel(index, "setuptools", 99, files=[("backend.py", backend)])
    wheel(index, "engine", 3, tag="py3-none-another_machine")
    done = launch()
    assert done.returncode == 1
    assert "engine>=1" in done.stderr.splitlines()[-1]
    assert "wheel" in done.stderr.splitlines()[-1]
    assert "network" not in done.stderr

    for version in (1, 2, 4):
        wheel(index, "engine", version)
    done = launch()
    assert (done.returncode, done.stdout) == (0, "2\n")
    assert "no wheels for Python" in done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ERROR: No matching distribution found for setuptools>=77", "network"),
        ("WARNING: Retrying (Retry(total=0, connect=None))\nNo matching distribution found for numba", "network"),
        ("WARNING: Retrying (Retry(total=4, connect=None))\nNo matching distribution found for numba", "of numba"),
        ("ERROR: Could not install packages due to an OSError: [Errno 28] No space left on device", "disk is full"),
        ("Retry(total=0) SSLError(SSLCertVerificationError(1, '[SSL: CERTIFICATE_VERIFY_FAILED]", "certificate"),
        ("something new", "reason is above"),
    ],
)
def test_the_network_is_blamed_only_when_it_is_at_fault(words, cause):
    assert cause in runpy.run_path(str(PACKAGING / "launch.py"))["cause_of"](words)


def test_the_windows_bundle_has_a_program_without_a_console(monkeypatch, tmp_path):
    tools = {name: MagicMock() for name in ("Analysis", "PYZ", "COLLECT")}
    monkeypatch.setitem(sys.modules, "PyInstaller.utils.hooks", MagicMock(copy_metadata=lambda name: []))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        program = {"SPECPATH": tmp_path, "EXE": lambda *_, name, console=True, **__: (name, console)}
        exec((PACKAGING / "sigcross.spec").read_text(), tools | program)
    assert tools["COLLECT"].call_args.args[:2] == (("sigcross", True), ("sigcross-window", False))


def test_the_switch_interval_is_a_whole_millisecond_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert int(switch_interval() * 1e6) // 1000 == 1
