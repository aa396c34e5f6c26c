"""Write the pins that are missing: `python -m tests.stored.write`.

Nothing that exists is written again, since a pin records what a release did. To pin a new study,
put its files in `format-N/NAME/study` and run this. After a change of format, it gives results in
the new format to every study that is now written in it. The format depends on a result's tables, so
every study is run. To change a default or the interface on
purpose, edit its JSON file.
"""

import shutil
import tempfile
from pathlib import Path

import robust
from tests.stored import defaults, interface, pins


def _write_pin(name, study, out):
    """Run a study, and pin its results unless the format that they have is pinned already."""
    pins.run(study, out)
    manifest = out / pins.MANIFEST  # A back-test has none.
    number = (
        pins.read_json(manifest)["format"] if manifest.exists() else pins.format_of(study.parent)
    )
    pin = pins.HERE / f"format-{number}" / name
    if (pin / "results").exists():
        return
    for file in pins.files_in(out):
        target = pin / "results" / file
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(out / file, target)
    if not (pin / "study").exists():
        # A new study that was put under another format moves, as it has no results to stay with.
        is_pinned = study.with_name("results").exists()
        (shutil.copytree if is_pinned else shutil.move)(study, pin / "study")
    print(f"Wrote {name}.", flush=True)


def main():
    for name, study in pins.studies().items():
        with tempfile.TemporaryDirectory() as temporary:
            _write_pin(name, study, Path(temporary))
    for manifest in pins.HERE.glob(f"format-*/*/results/{pins.MANIFEST}"):
        figures = manifest.parent.with_name("figures.json")
        if not figures.exists():
            pins.write_json(figures, interface.figures_of(robust.open_results(manifest.parent)))
    for module in (defaults, interface):
        if not module.FILE.exists():
            pins.write_json(module.FILE, module.current())


if __name__ == "__main__":
    main()
