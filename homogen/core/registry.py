"""The table of installed kinds, filled through the pluggy hooks."""

import functools
import inspect
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Self

import pluggy

from homogen.core import hooks as hookspecs
from homogen.core.errors import HomogenWarning, InputError, unknown

_PREFIX = "homogen_"
HOOKS = tuple(name for name in vars(hookspecs) if name.startswith(_PREFIX))
DEFAULT_PHYSICS = "conduction"
# These hold plain classes with a `name`, which load without pydantic.
_PLAIN = ("commands", "sections")


def category_of(category: str, physics: str) -> str:
    """Each physics has its own methods, so that two may share a kind."""
    return category if physics == DEFAULT_PHYSICS else f"{physics}_{category}"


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

    def __init__(self, only: str | None = None) -> None:
        self._entries: dict[str, dict[str, Entry]] = defaultdict(dict)
        self._only = only
        self.faults: list[Fault] = []

    @classmethod
    def installed(cls, only: str | None = None) -> Self:
        """A new registry with every plugin of the `homogen` entry-point group.

        Args:
            only: Call just the hook of this name, and keep quiet about faults.
        """
        registry = cls(only)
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
                    self._fault(name, package, "has an " + unknown("hook", caller.name, HOOKS))
                continue
            if self._only not in (None, caller.name):
                continue
            try:
                classes = [cls for result in caller() for cls in result]
            except Exception as error:
                self._fault(name, package, f"failed in {caller.name}: {error!r}")
                continue
            for cls in classes:
                self._add_class(caller.name.removeprefix(_PREFIX), cls, name, package)

    def _add_class(self, hook: str, cls: Any, plugin: str, package: str) -> None:
        category = getattr(cls, "category", "") if isinstance(cls, type) else ""
        if not (category and (hook == "components" or category.endswith(hook))):
            self._fault(plugin, package, f"lists {cls!r}, which is no class of {hook}")
            return
        kind = getattr(cls, "name", None) if hook in _PLAIN else cls.model_fields["kind"].default
        if not isinstance(kind, str) or kind != kind.lower():
            self._fault(plugin, package, f"gives {cls.__name__} no default `kind` in lower case")
        elif inspect.isabstract(cls):
            missing = ", ".join(sorted(cls.__abstractmethods__))
            self._fault(plugin, package, f"leaves {missing} of {cls.__name__} undefined")
        elif taken := self._entries[category].get(kind):
            self._fault(plugin, package, f"claims {kind!r}, which {taken.package} has taken")
        else:
            self._entries[category][kind] = Entry(kind, cls, package or plugin)

    def _fault(self, plugin: str, package: str, message: str) -> None:
        self.faults.append(Fault(plugin, package, message))
        origin = f" of {package}" if package else ""
        if not self._only:
            warnings.warn(f"plugin {plugin!r}{origin} {message}", HomogenWarning, stacklevel=3)

    @property
    def categories(self) -> list[str]:
        """Those that hold components, plugins' own included."""
        own = [hook.removeprefix(_PREFIX) for hook in HOOKS]
        found = dict.fromkeys(own + [name for name, kinds in self._entries.items() if kinds])
        return [name for name in found if name not in (*_PLAIN, "components")]

    def entries(self, category: str, physics: str = DEFAULT_PHYSICS) -> list[Entry]:
        """The kind, class and package of each member of a category, for the `physics` named."""
        return list(self._entries[category_of(category, physics)].values())

    def kinds(self, category: str, physics: str = DEFAULT_PHYSICS) -> list[str]:
        """The names in a category, such as "solvers", or the "discretizations" of a `physics`."""
        return [entry.kind for entry in self.entries(category, physics)]

    def get(self, category: str, kind: str, physics: str = DEFAULT_PHYSICS) -> Any:
        """The class of a `kind` in a `category`, for the `physics` named. Case does not matter."""
        category = category_of(category, physics)
        entry = self._entries[category].get(str(kind).strip().lower())
        if entry is None:
            what = (
                category if category == "physics" else category.removesuffix("s").replace("_", " ")
            )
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


def installed_commands() -> list[Entry]:
    """The commands of every physics, found without loading anything else."""
    return (_active.get() or Registry.installed(only="homogen_commands")).entries("commands")


def installed_sections() -> list[Entry]:
    """The sections of a report, in the page's order, found without loading anything else."""
    found = (_active.get() or Registry.installed(only="homogen_sections")).entries("sections")
    return sorted(found, key=lambda entry: entry.cls.order)
