"""The user's Python function that the key `pyomo.constraints` names.

Reading the function only parses its file, so that checking a study runs none of the user's code.
The code runs when a `ConstraintCode` is called.
"""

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

CONSTRAINTS_KEY = "pyomo.constraints"


class ConstraintCode(NamedTuple):
    """A user's function, as its name and the source of its file.

    The source is kept, so that every worker runs the same text whose hash the run records.
    """

    file: str  # the file's name, as the study gives it
    function: str  # the function's name
    source: bytes

    def __call__(self, model: Any) -> None:
        """Run the function on a model. An error in it becomes an `InputError` with its line."""
        try:
            _load_function(self)(model)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.file]
            place = f"{self.file}, line {lines[-1]}" if lines else self.file
            cause_in_one_line = " ".join(f"{type(error).__name__}: {error}".split())
            raise InputError(f"{place}: {cause_in_one_line}") from None


@cache
def _load_function(code: ConstraintCode) -> Callable[[Any], object]:
    """Run the file as a module, once in each process, and return its function."""
    module = ModuleType(f"own_constraints_{hashlib.sha256(code.source).hexdigest()}")
    sys.modules[module.__name__] = module  # a dataclass in the user's file needs this entry
    exec(compile(code.source, code.file, "exec"), vars(module))
    function: Callable[[Any], object] = getattr(module, code.function)
    return function


def read_constraint_code(file: StudyFile, reference: str) -> ConstraintCode:
    """Read the file of a reference "FILE.py:FUNCTION", and check that it defines the function."""
    place = f"{file.name}, {CONSTRAINTS_KEY}"
    name, _, function = reference.rpartition(":")
    if not name or not function.isidentifier():
        raise InputError(f'{place}: write it as "FILE.py:FUNCTION", not "{reference}".')
    try:
        source = file.find(CONSTRAINTS_KEY, name).read_bytes()
        statements = ast.parse(source).body
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}).") from None
    except (SyntaxError, ValueError) as error:
        message = f"{name}: is not valid Python: {error}."
        # `ast.parse` was given no file name, and calls the file "<unknown>".
        raise InputError(message.replace("<unknown>, ", "")) from None

    defined = [node.name for node in statements if isinstance(node, ast.FunctionDef)]
    if function not in defined:
        cause = f'{name} has no "def {function}(model)".{suggestion(function, defined)}'
        raise InputError(f"{place}: {cause}")
    file.hashes[name] = hashlib.sha256(source).hexdigest()
    return ConstraintCode(name, function, source)
