"""A user's own channel or decoder as a value, which a results file can hold without the object."""

import json
import pickle
import sys
import sysconfig
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from raptorsim.arguments.identity import identity_of, marks_of_arrays, plain_form
from raptorsim.arguments.values import printable
from raptorsim.errors import InputError

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})


@dataclass(frozen=True, eq=False)
class OwnPart:
    """`identity` is JSON text. The `role` is the argument that takes the object, which one from a file lacks.

    It equals only itself, so that no cache outlives a command: the same object may act otherwise in the next.
    """

    role: str
    identity: str
    held: Any = field(default=None, repr=False)
    arrays: str = ""

    @classmethod
    def of(cls, role: str, part: object) -> "OwnPart":
        return cls(role, json.dumps(identity_of(part), sort_keys=True), part, marks_of_arrays(part))

    @classmethod
    def from_settings(cls, role: str, saved: dict[str, Any]) -> "OwnPart":
        identity = {"name": str(saved["name"]), "fields": dict(saved["fields"]), "source": str(saved["source"])}
        return cls(role, json.dumps(identity, sort_keys=True))

    @property
    def settings(self) -> dict[str, Any]:
        return json.loads(self.identity)

    @property
    def live(self) -> Any:
        if self.held is None:
            raise InputError(f"this run needs your own {self.role} {self}: give it as {self.role}= from Python")
        return self.held

    def resembles(self, saved: "OwnPart") -> bool:
        """By its name and short fields, which is all that can be compared with a part saved before 1.5."""
        own, old = self.settings, saved.settings
        short = {name: plain_form(value) for name, value in old["fields"].items() if str(value)[:1] != "#"}
        fields_agree = all(own["fields"].get(name, value) == value for name, value in short.items())
        return own["name"] == old["name"] and fields_agree

    def __str__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in self.settings["fields"].items())
        return printable(f"{self.settings['name']}({values})")

    def __reduce__(self) -> tuple[Any, ...]:
        """A Dask worker has neither the user's script nor the modules beside it, so their code travels too."""
        try:
            import cloudpickle
        except ImportError:
            return _unpickled, (self.role, self.identity, pickle.dumps(self.held))
        home = sys.modules.get(getattr(self.held, "__module__", ""))
        by_value = home and _is_users(home) and home.__name__ not in cloudpickle.list_registry_pickle_by_value()
        if by_value:
            cloudpickle.register_pickle_by_value(home)
        try:
            return _unpickled, (self.role, self.identity, cloudpickle.dumps(self.held))
        finally:
            if by_value:
                cloudpickle.unregister_pickle_by_value(home)


def _is_users(module: ModuleType) -> bool:
    """Whether it is a script or a module beside one, as opposed to an installed library or this package."""
    built_in = module.__name__ in sys.builtin_module_names or module.__name__.partition(".")[0] == "raptorsim"
    return not built_in and not (getattr(module, "__file__", None) or "").startswith(_LIBRARIES)


def _unpickled(role: str, identity: str, pickled: bytes) -> OwnPart:
    return OwnPart(role, identity, pickle.loads(pickled))
