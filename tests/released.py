"""At a release, adds the checksums of its ready-made files to those by which `wabah upgrade` knows an unedited copy.

python tests/released.py CHECKOUT-OF-THE-RELEASE
"""

import json
import sys
from pathlib import Path

from wabah import files, yamlfile
from wabah.workspace import folder, upgrade

if __name__ == "__main__":
    root, path = Path(sys.argv[1]), files.PACKAGE / "workspace" / "released.json"
    known = json.loads(path.read_text()) if path.is_file() else {"files": {}, "specs": {}, "fits": {}}
    shipped = {name: data for name, data in folder.starter(root).items() if not name.startswith("data/raw/")}
    specs = {name: yamlfile.read(root / name).data for name in shipped if name.startswith("data/specs/")}
    for kind, checksum, entries in (
        ("files", upgrade.text_checksum, shipped),
        ("specs", upgrade.fit_checksum, specs),
        ("fits", upgrade.fit_checksum, folder.params(root).data["fits"]),
    ):
        for name, entry in entries.items():
            known[kind][name] = sorted({*known[kind].get(name, []), checksum(entry)})
    files.write(path, files.to_json(known))
