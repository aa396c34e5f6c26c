"""Calls on the workers of a Dask scheduler. All that they need travels with the call."""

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

_CONNECT_S, _POLL_S = 5, 1
_CALLS_PER_THREAD = 4  # that are sent ahead; all at once would fill the scheduler's memory
_ONE_AT_A_TIME = threading.Lock()


def perform(case: bytes, call: bytes, shares_process: bool) -> Any:
    """On a worker. Each call unpacks a case of its own, so that threads share nothing."""
    try:
        function, argument = cloudpickle.loads(call), cloudpickle.loads(case)
    except ImportError as error:
        raise InputError(
            f"scheduler: a worker lacks what the study needs ({error}). Install that on every "
            "machine."
        ) from None
    with nullcontext() if shares_process else _ONE_AT_A_TIME:
        return function(argument)


def _envoy() -> Callable[..., tuple[str, dict[str, str], Any]]:
    """A nested function travels as its code, and so runs where the product is another or none."""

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
    def __init__(
        self, client: Any, address: str, tell: Callable[[str], None], *, shares_process: bool
    ) -> None:
        self._client, self._address, self._tell = client, address, tell
        self._shares_process, self._envoy = shares_process, _envoy()
        self.warnings: dict[str, None] = {}

    def _check(self, whom: str, product: str, versions: dict[str, str]) -> None:
        if product != PRODUCT:
            raise InputError(
                f"scheduler {self._address}: {whom} has {product}, but this is {PRODUCT}. Install "
                "the same version on every machine, and start the workers anew."
            )
        if others := [f"{name} {v}" for name, v in versions.items() if v != VERSIONS[name]]:
            versions_text = first_few(others)
            text = f"A worker has other versions ({versions_text}), so results may differ slightly."
            self.warnings[text] = None

    def check_workers(self) -> None:
        """Those that are there now. Each call checks its own, since others may join."""
        answers = self._client.run(self._envoy, PRODUCT, on_error="ignore")
        for address, (product, versions, _) in answers.items():
            self._check(f"the worker {address}", product, versions)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        key = f"robust-heat-{uuid.uuid4().hex}"
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            return self._client.submit(function, *arguments, key=key)

    def _lost(self) -> StoppedError:
        return StoppedError(
            f"scheduler {self._address}: the connection is lost. Run the same command again, with "
            "a scheduler or without."
        )

    @contextmanager
    def _connection(self) -> Iterator[None]:
        try:
            yield
        except (OSError, CancelledError) as error:
            raise self._lost() from error
        except Exception as error:
            if self._client.status != "running":
                raise self._lost() from error
            raise

    def _result(self, future: Any) -> Any:
        try:
            if future.status == "error":  # the task's own fault, whatever its type
                future.result()
            with self._connection():
                product, versions, result = future.result()
        except distributed.KilledWorker:
            raise StoppedError(
                f"scheduler {self._address}: one task has ended several workers, most likely for "
                "lack of memory. Give each worker more, and run the same command again."
            ) from None
        self._check("a worker", product, versions)
        return result

    def results(self, calls: Calls) -> Generator[tuple[int, Any]]:
        """With their numbers, as they arrive. The scheduler gives a dead worker's to another."""
        waiting, has_workers, news = iter(calls.items()), True, threading.Event()
        numbers: dict[Any, int] = {}
        last_case, sent_case = None, None
        while True:
            with self._connection():
                threads = sum(self._client.nthreads().values())
                if has_workers and not threads:
                    self._tell(f"{self._address} has no workers. Waiting for one; Ctrl-C stops.")
                has_workers = threads > 0
                room = _CALLS_PER_THREAD * max(threads, 1) - len(numbers)
                for number, (case, call) in islice(waiting, max(room, 0)):
                    if case is not last_case:
                        # As a task, since scattered data would die with its worker.
                        last_case, sent_case = case, self._submit(bytes, cloudpickle.dumps(case))
                    arguments = (sent_case, cloudpickle.dumps(call), self._shares_process)
                    future = self._submit(self._envoy, PRODUCT, *arguments)
                    future.add_done_callback(lambda _: news.set())
                    numbers[future] = number
            if not numbers:
                return
            news.wait(_POLL_S)
            news.clear()
            for future in [one for one in numbers if one.done()]:
                yield numbers.pop(future), self._result(future)


class _Client(distributed.Client):  # type: ignore[misc]
    def start(self, **options: Any) -> None:
        """Dask's own timeout ends once connected, and a port of something else may never answer."""
        super().start(callback_timeout=2 * _CONNECT_S, **options)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each fault that is worded here."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def connected(
    address: str, tell: Callable[[str], None], *, shares_process: bool
) -> Iterator[Cluster]:
    with _quiet():
        try:
            client = _Client(address, timeout=_CONNECT_S, set_as_default=False)
        except Exception as error:  # of many types, by the protocol and by what answers
            cause = str(error.__cause__ or error).rpartition(": ")[2].strip(". \n") or "no answer"
            raise InputError(
                f"scheduler {address}: cannot be reached ({cause}). Give the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786."
            ) from None
        try:
            cluster = Cluster(client, address, tell, shares_process=shares_process)
            cluster.check_workers()
            yield cluster
        finally:
            with suppress(OSError):
                client.close()
