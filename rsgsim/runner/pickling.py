"""A job as bytes for a worker, which has the installed libraries but not the user's own files."""

import io
import marshal
import sys
from contextlib import ExitStack, suppress
from types import CodeType, ModuleType
from typing import Any

import cloudpickle  # which comes with Dask, and also sends lambdas and closures

from rsgsim.engine.job import Job
from rsgsim.engine.policies.user_code import is_library


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the name of its file, which errors need
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ModuleType) and _is_own(value):  # cloudpickle fails on two that import each other
            contents = {name: one for name, one in vars(value).items() if name != "__builtins__"}
            return ModuleType, (value.__name__,), contents
        return super().reducer_override(value)


def pickled(job: Job) -> bytes:
    """The user's modules go along. If one cannot, as when it holds a lock, the worker has to import them."""
    if job.policy.is_python:
        with suppress(Exception), ExitStack() as stack:
            registered = cloudpickle.list_registry_pickle_by_value()
            for name, module in list(sys.modules.items()):
                if _is_own(module) and module.__name__ == name and name not in registered:
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            _Pickler(file := io.BytesIO()).dump(job)
            return file.getvalue()
    return cloudpickle.dumps(job)


def _is_own(module: object) -> bool:
    """Only Python source, or a folder of it, can be sent."""
    if not isinstance(module, ModuleType) or is_library(module.__name__):
        return False
    file = vars(module).get("__file__")
    return file.endswith(".py") if file else "__path__" in vars(module)
