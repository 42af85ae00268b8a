"""The table of installed kinds, filled through the pluggy hooks."""

import functools
import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Self

import pluggy

from homogen import hookspecs
from homogen.errors import HomogenWarning, InputError, unknown

_PREFIX = "homogen_"
CATEGORIES = tuple(
    name.removeprefix(_PREFIX) for name in vars(hookspecs) if name.startswith(_PREFIX)
)


@dataclass(frozen=True)
class Entry:
    kind: str
    cls: Any
    package: str


@dataclass(frozen=True)
class Fault:
    plugin: str
    package: str
    message: str


class Registry:
    """Kinds by category. A faulty plugin is recorded in `faults`, and the rest keep working."""

    def __init__(self) -> None:
        self._entries: dict[str, dict[str, Entry]] = {name: {} for name in CATEGORIES}
        self.faults: list[Fault] = []

    @classmethod
    def installed(cls) -> Self:
        """A new registry with every plugin of the `homogen` entry-point group."""
        registry = cls()
        found = [
            (point.dist.name if point.dist else "", point)
            for point in metadata.entry_points(group="homogen")
        ]
        # homogen's own plugins load first, so a clash never changes what a built-in name means.
        found.sort(key=lambda item: (item[0] != "homogen", item[0], item[1].name))
        for package, point in found:
            try:
                plugin = point.load()
            except (Exception, SystemExit) as error:
                registry._fault(point.name, package, f"failed to import: {error!r}")
            else:
                registry.add(plugin, point.name, package)
        return registry

    def add(self, plugin: object, name: str, package: str = "") -> None:
        """Add the kinds of a module or object whose functions are marked with `hookimpl`."""
        # One manager a plugin: pluggy would stop at the first plugin that raises.
        manager = pluggy.PluginManager("homogen")
        manager.add_hookspecs(hookspecs)
        try:
            manager.register(plugin, name)
        except Exception as error:
            self._fault(name, package, f"has a wrong hook: {error}")
            return
        callers = manager.get_hookcallers(plugin) or []
        if not callers:
            self._fault(name, package, "implements no hook; mark each with @hookimpl")
        for caller in callers:
            if not caller.has_spec():
                # An optional hook may belong to a later version of homogen.
                if not all(hook.optionalhook for hook in caller.get_hookimpls()):
                    hooks = [_PREFIX + category for category in CATEGORIES]
                    self._fault(name, package, "has an " + unknown("hook", caller.name, hooks))
                continue
            try:
                classes = [cls for result in caller() for cls in result]
            except Exception as error:
                self._fault(name, package, f"failed in {caller.name}: {error!r}")
                continue
            for cls in classes:
                self._add_class(caller.name.removeprefix(_PREFIX), cls, name, package)

    def _add_class(self, category: str, cls: Any, plugin: str, package: str) -> None:
        if not isinstance(cls, type) or getattr(cls, "category", None) != category:
            self._fault(plugin, package, f"lists {cls!r}, which is no class of {category}")
            return
        kind = cls.model_fields["kind"].default  # type: ignore[attr-defined]
        if not isinstance(kind, str) or kind != kind.lower():
            self._fault(plugin, package, f"gives {cls.__name__} no default `kind` in lower case")
        elif inspect.isabstract(cls):
            missing = ", ".join(sorted(cls.__abstractmethods__))  # type: ignore[attr-defined]
            self._fault(plugin, package, f"leaves {missing} of {cls.__name__} undefined")
        elif taken := self._entries[category].get(kind):
            self._fault(plugin, package, f"claims {kind!r}, which {taken.package} has taken")
        else:
            self._entries[category][kind] = Entry(kind, cls, package or plugin)

    def _fault(self, plugin: str, package: str, message: str) -> None:
        self.faults.append(Fault(plugin, package, message))
        origin = f" of {package}" if package else ""
        warnings.warn(f"plugin {plugin!r}{origin} {message}", HomogenWarning, stacklevel=3)

    def entries(self, category: str) -> list[Entry]:
        return list(self._entries[category].values())

    def kinds(self, category: str) -> list[str]:
        """The names in a category, such as "discretizations" or "solvers"."""
        return list(self._entries[category])

    def get(self, category: str, kind: str) -> Any:
        """The class of a kind. Case does not matter."""
        entry = self._entries[category].get(str(kind).strip().lower())
        if entry is None:
            what = category.removesuffix("s").replace("_", " ")
            raise InputError(unknown(what, kind, self.kinds(category)))
        return entry.cls

    @contextmanager
    def activate(self) -> Iterator[Self]:
        """Use this registry in place of the installed one, inside a `with` block."""
        token = _active.set(self)
        try:
            yield self
        finally:
            _active.reset(token)


_active: ContextVar[Registry | None] = ContextVar("registry", default=None)
_installed = functools.cache(Registry.installed)


def current_registry() -> Registry:
    """The activated registry, or else the one of the installed plugins."""
    return _active.get() or _installed()
