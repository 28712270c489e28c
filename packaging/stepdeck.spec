# One folder with a windowed and a console program. packaging/build.py runs this, for Windows or Linux.
# Neither one file nor UPX: both draw antivirus alarms, and one file would keep Qt from being replaced.
import sys
from pathlib import Path

sys.path.insert(0, SPECPATH)
import contents
from steps import ICON, PACKAGING, VERSION, package_copy

PROGRAMS = {
    "start_window": ("Stepdeck", "Stepdeck"),
    "start_console": ("stepdeck-cli", "Stepdeck command line"),
}


def windows_resources(name, description):
    if sys.platform != "win32":
        return {}
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, VERSION.split(".")), 0)
    strings = [info.StringStruct(*pair) for pair in contents.version_strings(f"{name}.exe", description).items()]
    version = info.VSVersionInfo(
        info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        [
            info.StringFileInfo([info.StringTable("040904B0", strings)]),
            info.VarFileInfo([info.VarStruct("Translation", [0x409, 1200])]),
        ],
    )
    ICON.write_bytes(contents.icon_bytes())
    return {"version": version, "icon": str(ICON), "manifest": str(PACKAGING / "stepdeck.manifest")}


# PyInstaller names a package after its folder.
source = package_copy(Path(workpath, "source"))
analysis = Analysis(
    [str(PACKAGING / f"{script}.py") for script in PROGRAMS],
    pathex=[str(source)],
    binaries=[*contents.qt_plugins(), *contents.sdl_library()],
    datas=[(str(source / "stepdeck" / "resources"), "stepdeck/resources")],
    hiddenimports=[
        *contents.app_modules(),
        *(f"PySide6.Qt{name}" for name in contents.QT_MODULES),
        "PySide6.support.deprecated",
        "serial.urlhandler.protocol_socket",
        "serial.urlhandler.protocol_rfc2217",
    ],
    hookspath=[str(contents.write_empty_hooks(Path(workpath, "hooks")))],
    runtime_hooks=[str(PACKAGING / "start_qt.py")],
    excludes=list(contents.LEFT_OUT),
    # As plain files, so that the user can replace all that is under the LGPL.
    module_collection_mode={"PySide6": "py", "shiboken6": "py"},
)
modules = PYZ(analysis.pure)
# PyInstaller's start-up hook would load Qt for every command, and before a failure could be reported.
shared = [entry for entry in analysis.scripts if entry[0] not in (*PROGRAMS, "pyi_rth_pyside6")]
programs = [
    EXE(
        modules,
        [*shared, *(entry for entry in analysis.scripts if entry[0] == script)],
        exclude_binaries=True,
        name=name,
        console=script == "start_console",
        upx=False,
        **windows_resources(name, description),
    )
    for script, (name, description) in PROGRAMS.items()
]
COLLECT(*programs, analysis.binaries, analysis.datas, name="Stepdeck", upx=False)
frozen = ["PyInstaller", *(entry[0] for entry in analysis.pure)]  # its loader is part of each program
contents.write_licences(Path(DISTPATH, "Stepdeck", "licences"), frozen)
