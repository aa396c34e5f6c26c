"""Write the pins that are missing: `python -m tests.stored.write`.

Nothing that exists is written again, since a pin records what a release did. To pin a new study,
put its files in `format-N/NAME/study` and run this. After a change of format, it gives results in
the new format to every study that is now written in it. To change a default or the interface on
purpose, edit its JSON file.
"""

import shutil
import tempfile
from pathlib import Path

import robust
from robust.runs.storage.manifest import format_for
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


def _format_today(study):
    """Return the format in which a study's results are written now, by its currency and problem."""
    results = study.with_name("results")
    if not results.exists():
        return pins.format_of(study.parent)
    manifest = results / pins.MANIFEST
    keys = pins.read_json(manifest)["study"] if manifest.exists() else {}
    return format_for(keys.get("currency", "EUR"), keys.get("problem", ""))


def main():
    for name, study in pins.studies().items():
        pin = pins.HERE / f"format-{_format_today(study)}" / name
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
