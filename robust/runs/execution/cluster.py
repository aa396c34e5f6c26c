"""The workers of a Dask scheduler.

The executor uses them in place of this machine's cores if a scheduler is given. A *call* is one
task with its *case*, the setting of the study that it works on. All that a call needs is sent with
it, so the machines need not share any files. The *product* is the text that identifies this version
of robust-heat and its source code.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext, suppress
from itertools import islice
from typing import Any

import cloudpickle
import dask
import distributed

from robust.runs.execution.cores import Calls
from robust.runs.storage.files import StoppedError
from robust.runs.storage.fingerprint import PRODUCT, VERSIONS
from scenarios.core.errors import InputError, first_few

_CONNECT_S = 5  # the time allowed for connecting to the scheduler
_POLL_S = 1  # the longest wait before the workers and the calls are checked again
# Only this many calls are sent ahead for each worker thread, because sending all at once would fill
# the scheduler's memory. The number is a tuning choice.
_CALLS_PER_THREAD = 4
_ONE_AT_A_TIME = threading.Lock()  # for calls that are not safe in several threads of a worker


def perform(case: bytes, call: bytes, thread_safe: bool) -> Any:
    """Make one pickled call on a worker. It unpacks its own case, so threads share nothing."""
    try:
        function = cloudpickle.loads(call)
        argument = cloudpickle.loads(case)
    except ImportError as error:
        raise InputError(
            f"scheduler: a worker lacks what the study needs ({error}). Install that on every "
            "machine."
        ) from None
    with nullcontext() if thread_safe else _ONE_AT_A_TIME:
        return function(argument)


def _worker_entry() -> Callable[..., tuple[str, dict[str, str], Any]]:
    """Return the function that a worker runs first, which checks its version of the product.

    That function returns the worker's product, its libraries' versions, and the call's result. It
    is nested because cloudpickle sends a nested function's code, and not only its name. So it also
    runs, and can report, on a worker that has another version of the product or none.
    """

    def robust_heat(product: str, *call: Any) -> tuple[str, dict[str, str], Any]:
        try:
            from robust.runs.storage import fingerprint
        except ImportError as error:
            return f"no usable robust-heat ({error})", {}, None
        if product != fingerprint.PRODUCT or not call:
            return fingerprint.PRODUCT, fingerprint.VERSIONS, None
        from robust.runs.execution import cluster

        return product, fingerprint.VERSIONS, cluster.perform(*call)

    return robust_heat


class Cluster:
    """A connection to a Dask scheduler, whose workers must have this version of the product."""

    def __init__(
        self, client: Any, address: str, tell: Callable[[str], None], *, thread_safe: bool
    ) -> None:
        self._client = client
        self._address = address
        self._tell = tell
        self._thread_safe = thread_safe
        self._worker_entry = _worker_entry()
        self.warnings: dict[str, None] = {}  # used as a set that keeps its order

    def _check_versions(self, worker: str, product: str, versions: dict[str, str]) -> None:
        if product != PRODUCT:
            raise InputError(
                f"scheduler {self._address}: {worker} has {product}, but this is {PRODUCT}. "
                "Install the same version on every machine, and start the workers anew."
            )
        if others := [f"{name} {v}" for name, v in versions.items() if v != VERSIONS[name]]:
            versions_text = first_few(others)
            text = f"A worker has other versions ({versions_text}), so results may differ slightly."
            self.warnings[text] = None

    def check_workers(self) -> None:
        """Check the versions on the present workers. Each call checks again, as more may join."""
        answers = self._client.run(self._worker_entry, PRODUCT, on_error="ignore")
        for address, (product, versions, _) in answers.items():
            self._check_versions(f"the worker {address}", product, versions)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        key = f"robust-heat-{uuid.uuid4().hex}"
        # A case can be large, and is sent on purpose. This turns off Dask's warning about that.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            return self._client.submit(function, *arguments, key=key)

    def _lost_connection(self) -> StoppedError:
        return StoppedError(
            f"scheduler {self._address}: the connection is lost. Run the same command again, with "
            "a scheduler or without."
        )

    @contextmanager
    def _connection(self) -> Iterator[None]:
        """Turn any error that comes from a lost connection into a `StoppedError`."""
        try:
            yield
        except (OSError, CancelledError) as error:
            raise self._lost_connection() from error
        except Exception as error:
            if self._client.status != "running":
                raise self._lost_connection() from error
            raise

    def _result(self, future: Any) -> Any:
        try:
            # Raise a task's own error here, so that it is not mistaken for a lost connection.
            if future.status == "error":
                future.result()
            with self._connection():
                product, versions, result = future.result()
        except distributed.KilledWorker:
            raise StoppedError(
                f"scheduler {self._address}: one task has ended several workers, most likely for "
                "lack of memory. Give each worker more, and run the same command again."
            ) from None
        self._check_versions("a worker", product, versions)
        return result

    def results(self, calls: Calls) -> Generator[tuple[int, Any]]:
        """Yield each call's number and result as it arrives.

        Only a few calls are sent ahead. If a worker dies, the scheduler gives its calls to another.
        """
        unsent = iter(calls.items())
        has_workers = True
        call_finished = threading.Event()
        numbers: dict[Any, int] = {}  # the task number of each future that is under way
        last_case = None
        sent_case = None
        while True:
            with self._connection():
                threads = sum(self._client.nthreads().values())
                if has_workers and not threads:
                    self._tell(f"{self._address} has no workers. Waiting for one; Ctrl-C stops.")
                has_workers = threads > 0
                room = _CALLS_PER_THREAD * max(threads, 1) - len(numbers)
                for number, (case, call) in islice(unsent, max(room, 0)):
                    if case is not last_case:
                        # The case is sent as a task, which Dask can repeat. Data sent with
                        # `scatter` would be lost if its worker died.
                        sent_case = self._submit(bytes, cloudpickle.dumps(case))
                        last_case = case
                    arguments = (sent_case, cloudpickle.dumps(call), self._thread_safe)
                    future = self._submit(self._worker_entry, PRODUCT, *arguments)
                    future.add_done_callback(lambda _: call_finished.set())
                    numbers[future] = number
            if not numbers:
                return
            call_finished.wait(_POLL_S)
            call_finished.clear()
            finished = [future for future in numbers if future.done()]
            for future in finished:
                yield numbers.pop(future), self._result(future)


class _Client(distributed.Client):  # type: ignore[misc]
    def start(self, **options: Any) -> None:
        """Start with a timeout on the first answer.

        If the address belongs to a program other than Dask, no answer may ever come.
        """
        super().start(callback_timeout=2 * _CONNECT_S, **options)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask's client, whose tracebacks would repeat this module's own error messages."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def connected(address: str, tell: Callable[[str], None], *, thread_safe: bool) -> Iterator[Cluster]:
    """Connect to a scheduler and check its workers, or raise an `InputError` that says why not."""
    with _quiet():
        try:
            client = _Client(address, timeout=_CONNECT_S, set_as_default=False)
        except Exception as error:  # the type depends on the protocol and on what answers
            cause = str(error.__cause__ or error).rpartition(": ")[2].strip(". \n") or "no answer"
            raise InputError(
                f"scheduler {address}: cannot be reached ({cause}). Give the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786."
            ) from None
        try:
            cluster = Cluster(client, address, tell, thread_safe=thread_safe)
            cluster.check_workers()
            yield cluster
        finally:
            with suppress(OSError):
                client.close()
