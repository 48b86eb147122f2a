import importlib.util
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from sigcross.gui.desktop import preflight as system

ROOT = Path(__file__).parents[2]
PACKAGES = ("cli", "core", "gui", "resources")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display or Qt's libraries")


@pytest.fixture
def launcher():
    spec = importlib.util.spec_from_file_location("launch", ROOT / "packaging" / "launch.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def test_the_wheel_holds_every_module_and_resource_and_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in PACKAGES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {f"sigcross/{file.relative_to(source).as_posix()}" for file in source.rglob("*") if file.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
        wheel.extractall(site)
    script = "from sigcross.cli import main; import sys; print(main.__file__, file=sys.stderr); main.main()"
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", script, "run", "--json"], cwd=tmp_path, env=environment, capture_output=True, check=True
    )
    assert Path(done.stderr.decode().strip()).is_relative_to(site)
    assert len(json.loads(done.stdout)["crossings"]) == 9


@linux_only
@pytest.mark.parametrize(
    ("variables", "words"),
    [({}, "no display. Without a window, use 'sigcross run'"), ({"QT_QPA_PLATFORM": "bogus"}, "no platform")],
)
def test_where_qt_would_abort_there_is_a_message_instead(variables, words):
    plain = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    done = subprocess.run(
        [sys.executable, "-m", "sigcross.cli"], env=plain | variables, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert words in done.stderr


@linux_only
def test_missing_libraries_are_named_with_their_packages(monkeypatch):
    libraries = ["libEGL.so.1", "libX11-xcb.so.1", "libdbus-1.so.3", "libxcb-cursor.so.0", "libxkbcommon-x11.so.0"]
    monkeypatch.setattr(system, "missing_libraries", lambda plugin: libraries)
    monkeypatch.setattr(shutil, "which", lambda name: name == "apt-get")
    with pytest.raises(
        ValueError,
        match=r"libxcb-cursor\.so\.0.*install -y libdbus-1-3 libegl1 libx11-xcb1 libxcb-cursor0 libxkbcommon-x11-0",
    ):
        system.check_desktop()


@linux_only
@pytest.mark.parametrize(
    ("user", "answer", "expected"), [(0, "", [["install"]]), (1000, "y", [["sudo", "install"]]), (1000, "n", [])]
)
def test_the_launcher_installs_libraries_as_root_and_asks_anyone_else(
    launcher, monkeypatch, capsys, user, answer, expected
):
    report, ran = json.dumps({"libraries": ["libxcb-cursor.so.0"], "commands": [["install"]]}), []
    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: report)
    monkeypatch.setattr(subprocess, "call", lambda command, **_: ran.append(command))
    monkeypatch.setattr(os, "geteuid", lambda: user)
    monkeypatch.setattr(shutil, "which", lambda name: name)
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: answer)
    if expected:
        launcher.provide_libraries()
    else:
        with pytest.raises(SystemExit, match="install them"):
            launcher.provide_libraries()
    assert ran == expected
    assert "libxcb-cursor.so.0" in capsys.readouterr().err
