"""The function that `pyomo.constraints` names. Reading it runs nothing."""

import ast
import hashlib
import sys
import traceback
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

from scenarios.core.errors import InputError, suggestion
from scenarios.readers.study_file import StudyFile

KEY = "pyomo.constraints"


class OwnCode(NamedTuple):
    """It holds the source, so that every worker runs the very text that was hashed."""

    file: str
    function: str
    source: bytes

    def __call__(self, model: Any) -> None:
        try:
            _load(self)(model)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}" for frame in frames if frame.filename == self.file]
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise InputError(f"{self.file}{lines[-1] if lines else ''}: {cause}") from None


@cache
def _load(code: OwnCode) -> Callable[[Any], object]:
    module = ModuleType(f"own_constraints_{hashlib.sha256(code.source).hexdigest()}")
    sys.modules[module.__name__] = module  # where a dataclass looks for its module
    exec(compile(code.source, code.file, "exec"), vars(module))
    function: Callable[[Any], object] = getattr(module, code.function)
    return function


def read_own_code(file: StudyFile, setting: str) -> OwnCode:
    name, _, function = setting.rpartition(":")
    if not name or not function.isidentifier():
        raise InputError(f'{file.name}, {KEY}: write it as "FILE.py:FUNCTION", not "{setting}".')
    try:
        source = file.find(KEY, name).read_bytes()
        statements = ast.parse(source).body
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}).") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(
            f"{name}: is not valid Python: {error}.".replace("<unknown>, ", "")
        ) from None
    defined = [item.name for item in statements if isinstance(item, ast.FunctionDef)]
    if function not in defined:
        cause = f'{name} has no "def {function}(model)".{suggestion(function, defined)}'
        raise InputError(f"{file.name}, {KEY}: {cause}")
    file.hashes[name] = hashlib.sha256(source).hexdigest()
    return OwnCode(name, function, source)
