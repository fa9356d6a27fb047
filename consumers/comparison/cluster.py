"""A Dask cluster as an executor. It connects when it is needed, so a cluster may come and go."""

import contextlib
import logging
import operator
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, ParamSpec, TypeVar

from consumers.errors import ServiceError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_CONNECT_SECONDS = 5
_CHECK_SECONDS = 1
# Dask gives a lost worker's task to another, if one is there or comes within this many checks.
_CHECKS_WITHOUT_WORKER = 3


class ClusterUnavailable(Exception):
    pass


class DaskExecutor(ThreadPoolExecutor):
    """Unlike Dask's own executor, it fails a task that no worker is left to run."""

    def __init__(self, address: str, parallel_tasks: int) -> None:
        try:
            import distributed
        except ImportError:
            raise ServiceError('--comparison-cluster needs Dask: in a clone, pip install ".[dask]"') from None
        super().__init__(parallel_tasks, "dask")
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._distributed: Any = distributed
        self._address = address
        self._closing = False

    def submit(
        self, function: Callable[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Answer]:
        return super().submit(self._run, partial(function, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing = True
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _run(self, call: Callable[[], Answer]) -> Answer:
        client: Any = None
        try:
            client = self._distributed.Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            if not client.nthreads():
                raise ClusterUnavailable("it has no worker")
            with warnings.catch_warnings(action="ignore"):  # that the task is large
                future = client.submit(operator.call, call, pure=False)
            lonely_checks = 0
            while lonely_checks < _CHECKS_WITHOUT_WORKER and not self._closing:
                with contextlib.suppress(TimeoutError):
                    answer: Answer = future.result(_CHECK_SECONDS)
                    return answer
                lonely_checks = 0 if client.status == "running" and client.nthreads() else lonely_checks + 1
            raise ClusterUnavailable("it has lost its workers")
        except Exception as error:
            raise ClusterUnavailable(f"the cluster at {self._address} failed: {error}"[:300]) from None
        finally:
            if client is not None:
                with contextlib.suppress(Exception):
                    client.close(timeout=_CHECK_SECONDS)
