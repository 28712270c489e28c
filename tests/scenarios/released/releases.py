"""What each release printed and stored, as its own code made it. Those files are never edited.

Where a file named the folder that it was made in, it now has `{shop}`.
"""

import hashlib
import json
import os
import shutil

from tests.support.paths import FIXTURES

RELEASES = ("1.0.0", "2.0.0")


def folder_of(release):
    return FIXTURES / f"released-{release}"


def pinned(release, name):
    return json.loads((folder_of(release) / name).read_text(encoding="utf-8"))


def unpack(release, shop, data_folder):
    """The working folder and the data folder of somebody who has used that release."""
    shutil.copytree(folder_of(release), shop, ignore=shutil.ignore_patterns("data"))
    shutil.copytree(folder_of(release) / "data", data_folder, dirs_exist_ok=True)
    prefix = json.dumps(f"{shop}{os.sep}")[1:-1].encode()
    for path in data_folder.rglob("*.json*"):
        path.write_bytes(path.read_bytes().replace(b"{shop}/", prefix))
    for path in list(data_folder.glob("progress/*.jsonl")):
        path.rename(path.with_stem(_progress_stem(shop / f"{path.stem}.toml", shop / "Bench.toml")))


def _progress_stem(job, workspace):
    """As 2.0.0 names a job's progress, which depends on where the files are."""
    key = "\n".join(os.path.normcase(path.resolve()) for path in (job, workspace))
    return hashlib.sha256(key.encode()).hexdigest()[:24]
