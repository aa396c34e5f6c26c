import pytest

from robust.problems.flexibility.schema import FlexibilityStudy
from scenarios.readers.study_file import StudyFile
from tests.studies import STUDY


class Folder:
    """Study files whose keys are read, without their input files. `base.toml` is a whole study."""

    def __init__(self, path):
        self.path = path
        self.write("base.toml", STUDY)

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text)

    def read(self, text, overrides=None, schema=FlexibilityStudy):
        self.write("study.toml", text)
        self.file = StudyFile(self.path / "study.toml", overrides)
        with self.file.mistakes_as_typed():
            study = self.file.validate(schema)
            self.file.findings.raise_mistakes()
        return study

    @property
    def warnings(self):
        return list(map(self.file.as_typed, self.file.findings.warnings))


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
