# PyInstaller's recipe, which bundle.py runs once it has laid the package out in build/bundle/source.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import copy_metadata

work = Path(SPECPATH).parent / "build" / "bundle"
source = work / "source"
files = [file for file in (source / "sigcross").rglob("*") if file.is_file() and file.suffix != ".pyc"]
# A method is imported by its name, which the analysis cannot see.
methods = [f"sigcross.core.methods.{file.parent.name}.method" for file in files if file.name == "method.py"]

analysis = Analysis(
    [str(work / "start.py")],
    pathex=[str(source)],
    datas=[(str(f), str(f.parent.relative_to(source))) for f in files if f.suffix != ".py"] + copy_metadata("sigcross"),
    hiddenimports=[*methods, "matplotlib.backends.backend_pdf", "matplotlib.backends.backend_svg"],
    hooksconfig={"matplotlib": {"backends": "Agg"}},
    excludes=["dask", "distributed", "heyoka", "hypothesis", "IPython", "mypy", "pytest", "tkinter"],
    # Numba's cache needs the kernels as source files, and a folder that lasts: hence one folder, not one file.
    module_collection_mode={"sigcross": "py"},
)
archive = PYZ(analysis.pure)
icon = None if sys.platform == "linux" else str(work / "icon.png")
# Windows Terminal cannot be relied on to hide a console, so Windows gets a second program that never has one.
consoles = {"sigcross": True} | ({"sigcross-window": False} if sys.platform == "win32" else {})
programs = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, icon=icon, console=console)
    for name, console in consoles.items()
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="sigcross")
if sys.platform == "darwin":
    BUNDLE(folder, name="sigcross.app", icon=str(work / "icon.png"), info_plist={"LSBackgroundOnly": False})
