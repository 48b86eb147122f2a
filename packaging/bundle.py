"""Build the one-folder application in dist/sigcross, and try it. ``launch.py bundle`` runs this."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from launch import ROOT, lay_out
from PySide6.QtCore import QSize
from PySide6.QtGui import QImageReader

WORK, FOLDER = ROOT / "build" / "bundle", ROOT / "dist" / "sigcross"


def build() -> None:
    lay_out(WORK / "source")
    (WORK / "start.py").write_text("import sigcross.cli.__main__\n", encoding="utf-8")  # a script has no package
    icon = QImageReader(str(ROOT / "resources" / "icon.svg"))
    icon.setScaledSize(QSize(512, 512))
    icon.read().save(str(WORK / "icon.png"))
    options = ["--noconfirm", "--log-level", "WARN", "--workpath", str(WORK / "work"), "--distpath", str(FOLDER.parent)]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, ROOT / "packaging" / "sigcross.spec"], check=True)
    shutil.copy(ROOT / "LICENSE", FOLDER)
    if sys.platform == "linux":
        shutil.copy(ROOT / "resources" / "icon.svg", FOLDER / "sigcross.svg")
        for name in ("sigcross.desktop", "install-desktop-entry.sh"):
            shutil.copy(ROOT / "packaging" / name, FOLDER)


def try_out() -> None:
    """Outside the checkout, and with a cache of its own."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [
            str(FOLDER / "sigcross"),
            "run",
            "--json",
            "--csv",
            "run.csv",
            "--png",
            "run.png",
            "--figure",
            "run.pdf",
        ]
        result = json.loads(subprocess.check_output(command, cwd=scratch, env={**os.environ, "SIGCROSS_HOME": scratch}))
        if len(result["crossings"]) != 9 or len(list(Path(scratch).glob("run.*"))) != 4:
            sys.exit("sigcross: the bundle was built, but it does not give the right result.")
        Path(scratch, "stiff.toml").write_text("x' = -1e9*(x - t)\nx(0) = 0\n", encoding="utf-8")
        command = [str(FOLDER / "sigcross"), "run", "stiff.toml", "--to", "2", "--json"]
        result = json.loads(subprocess.check_output(command, cwd=scratch, env={**os.environ, "SIGCROSS_HOME": scratch}))
        if abs(result["end"]["x"] - (2 - 1e-9)) > 1e-11:
            sys.exit("sigcross: the bundle was built, but it does not solve a stiff problem.")


if __name__ == "__main__":
    build()
    try_out()
    print(f"Built and tried {FOLDER}")
