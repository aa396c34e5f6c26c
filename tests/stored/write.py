"""Write the pins that are missing: `python -m tests.stored.write`.

Nothing that exists is written again, since a pin records what a release did. To pin a new study,
put its files in `format-N/NAME/study` and run this. After a change of format, it gives every study
results in the new format. To change a default or the interface on purpose, edit its JSON file.
"""

import shutil
import tempfile
from pathlib import Path

import robust
from robust.runs.storage.manifest import FORMAT
from tests.stored import defaults, interface, pins


def _write_pin(study, pin):
    with tempfile.TemporaryDirectory() as temporary:
        out = Path(temporary)
        pins.run(study, out)
        for name in pins.files_in(out):
            target = pin / "results" / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(out / name, target)
    if not (pin / "study").exists():
        shutil.copytree(study, pin / "study")


def main():
    for name, study in pins.studies().items():
        pin = pins.HERE / f"format-{FORMAT}" / name
        if not (pin / "results").exists():
            _write_pin(study, pin)
            print(f"Wrote {name}.", flush=True)
    for manifest in pins.HERE.glob(f"format-*/*/results/{pins.MANIFEST}"):
        figures = manifest.parent.with_name("figures.json")
        if not figures.exists():
            pins.write_json(figures, interface.figures_of(robust.open_results(manifest.parent)))
    for module in (defaults, interface):
        if not module.FILE.exists():
            pins.write_json(module.FILE, module.current())


if __name__ == "__main__":
    main()
