"""Running a function so that it can change nothing, and noting all that it reads.

Tracing takes every branch, also those that the motion never does, and keeps what it reads as constants. So the
function is copied, with read-only views of its globals, its closure, its arguments and whatever those lead to.
This guards against mistakes, not against malice.
"""

import builtins
import dis
import enum
import functools
import inspect
from collections import OrderedDict
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from types import CellType, CodeType, EllipsisType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any, NoReturn

import numpy as np

from .library import REPLACEMENTS, Universal, numpy_function
from .tape import SideEffect, Untraceable

_VALUES = (NoneType, EllipsisType, int, float, complex, str, bytes, range, slice, frozenset, Fraction, Decimal)
_UNCHANGING = (*_VALUES, enum.Enum, np.number, np.bool_, np.dtype)
_PURE_MODULES = {"math", "cmath", "operator", "_operator", "itertools", "_functools", "fractions", "decimal"}
# The rest can reach the world outside, or tell a traced number from a float.
_PURE_BUILTINS = """abs all any bool callable complex dict divmod enumerate filter float frozenset getattr hasattr int
isinstance iter len list map max min next object pow range reversed round set slice sorted str sum super tuple zip
Ellipsis NotImplemented"""
_IMPURE_NUMPY = ("load", "save", "fromfile", "genfromtxt", "memmap")
_MISSING = object()


def _refuse_change(*_: object, **__: object) -> NoReturn:
    raise SideEffect("it changes something outside itself")


def _frozen(kind: type, mutators: str) -> type:
    names = [*mutators.split(), "pop", "clear", "__setitem__", "__delitem__"]
    return type(kind.__name__, (kind,), dict.fromkeys(names, _refuse_change))


_FrozenList = _frozen(list, "append extend insert remove reverse sort __iadd__ __imul__")
_FrozenDict = _frozen(dict, "popitem setdefault update __ior__")


def _foreign(name: str, has_state: bool = False) -> Callable[..., NoReturn]:
    def refuse(*_: object, **__: object) -> NoReturn:
        raise (SideEffect if has_state or name in ("print", "open") else Untraceable)(f"it calls {name}")

    return refuse


_BUILTINS = {
    name: REPLACEMENTS.get(value, value)
    if name in _PURE_BUILTINS.split() or (isinstance(value, type) and issubclass(value, BaseException))
    else _foreign(name)
    for name, value in vars(builtins).items()
    if not name.startswith("_")
}


@functools.lru_cache(maxsize=1024)
def _loaded_globals(code: CodeType) -> tuple[str, ...]:
    """Of a function and of those inside it."""
    names = []
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("STORE_GLOBAL", "DELETE_GLOBAL"):
            raise SideEffect(f"it assigns to the global `{instruction.argval}`")
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            names.append(instruction.argval)
        elif isinstance(instruction.argval, CodeType):
            names.extend(_loaded_globals(instruction.argval))
    return tuple(dict.fromkeys(names))


@functools.lru_cache(maxsize=1024)
def _assigned_outside(code: CodeType) -> frozenset[str]:
    """Those of its free variables that a function, or one inside it, assigns to."""
    names = set()
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("STORE_DEREF", "DELETE_DEREF"):
            names.add(instruction.argval)
        elif isinstance(instruction.argval, CodeType):
            names |= _assigned_outside(instruction.argval)
    return frozenset(names.intersection(code.co_freevars))


def _content(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _MISSING


def _are_same(now: Any, then: Any) -> bool:
    if now is then:
        return True
    if type(now) is not type(then):
        return False
    if isinstance(now, tuple):
        return len(now) == len(then) and all(map(_are_same, now, then))
    return isinstance(now, (*_UNCHANGING, MethodType)) and bool(now == then)


def _module_of(value: Any) -> str:
    owner = getattr(value, "__self__", None)
    is_method = owner is not None and not isinstance(owner, ModuleType)
    return "" if is_method else getattr(value, "__module__", None) or ""


class Sandbox:
    def __init__(self) -> None:
        self._views: dict[int, tuple[Any, Any]] = {}
        self._reads: list[tuple[Callable[[], Any], Any]] = []
        self._attributes: dict[tuple[int, str], Any] = {}
        self._builtins = _BUILTINS | {"__import__": self._import}

    def is_stale(self) -> bool:
        """Whether anything that was read has changed since."""
        return not all(_are_same(read(), value) for read, value in self._reads)

    def read(self, getter: Callable[[], Any]) -> Any:
        self._reads.append((getter, value := getter()))
        return value

    def attribute(self, owner: Any, name: str) -> Any:
        if (key := (id(owner), name)) not in self._attributes:
            self._attributes[key] = self.read(lambda: getattr(owner, name, _MISSING))
        return self._attributes[key]

    def view(self, value: Any) -> Any:
        if isinstance(value, _UNCHANGING) or value is _MISSING:
            return value
        if id(value) not in self._views:
            self._views[id(value)] = (value, self._new_view(value))
        return self._views[id(value)][1]

    def _new_view(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype != object:
            self.read(lambda: (value.shape, value.tobytes()))
            (view := value.view()).flags.writeable = False
            return view
        if isinstance(value, tuple):
            return getattr(type(value), "_make", tuple)(map(self.view, value))
        if type(value) is list:
            return _FrozenList(map(self.view, self.read(lambda: tuple(value))))
        if type(value) is set:
            return self.read(lambda: frozenset(value))
        if type(value) in (dict, OrderedDict):
            return _FrozenDict((key, self.view(item)) for key, item in self.read(lambda: tuple(value.items())))
        if isinstance(value, MethodType):
            return functools.partial(self.view(value.__func__), self.view(value.__self__))
        if isinstance(value, functools.partial):
            return functools.partial(self.view(value.func), *self.view(value.args), **self.view(value.keywords))
        if isinstance(value, np.ufunc):
            is_python = all(types.endswith("O") for types in value.types)
            return _foreign(value.__name__) if is_python else Universal(value)
        if inspect.isroutine(value) or isinstance(value, type):
            return self._callable(value)
        return _Shadow(self, value)

    def _callable(self, value: Any) -> Any:
        module, name = _module_of(value), getattr(value, "__name__", "")
        if value in REPLACEMENTS:
            return REPLACEMENTS[value]
        if module == "builtins":
            return _BUILTINS.get(name) or _foreign(name)
        if module in _PURE_MODULES:
            return value
        if module.partition(".")[0] == "numpy" and "random" not in module and not name.startswith(_IMPURE_NUMPY):
            return value if isinstance(value, type) else numpy_function(value)
        if isinstance(value, FunctionType):
            # Most of what a library's function names is never called.
            copy = functools.cache(lambda: self._copy(value))
            return _Shadow(self, value, lambda *arguments, **options: copy()(*arguments, **options))
        if isinstance(value, type):
            is_plain = issubclass(value, BaseException) or hasattr(value, "_make")
            return value if is_plain else _Shadow(self, value, _foreign(name))
        return _foreign(name, has_state=not module)

    def _copy(self, function: FunctionType) -> FunctionType:
        scope, code = function.__globals__, function.__code__
        for name in _assigned_outside(code):
            raise SideEffect(f"it assigns to the nonlocal `{name}`")
        names = _loaded_globals(code)
        values = self.read(lambda: tuple([scope.get(name, _MISSING) for name in names]))
        own = {name: self.view(value) for name, value in zip(names, values, strict=True) if value is not _MISSING}
        own |= {"__builtins__": self._builtins, "__name__": scope.get("__name__")}
        closure = zip(code.co_freevars, function.__closure__ or (), strict=True)
        # `super()` needs the real class.
        cells = tuple(cell if name == "__class__" else self._cell(cell) for name, cell in closure)
        defaults = self.view(self.read(lambda: function.__defaults__))
        copy = FunctionType(code, own, function.__name__, defaults, cells)
        copy.__kwdefaults__ = self.view(function.__kwdefaults__)
        return copy

    def _cell(self, cell: CellType) -> CellType:
        value = self.read(lambda: _content(cell))
        return CellType() if value is _MISSING else CellType(self.view(value))

    def _import(self, *arguments: Any) -> Any:
        return self.view(__import__(*arguments))


class _Shadow:
    """An object, a module or a function, whose attributes are views."""

    __slots__ = ("_call", "_sandbox", "_target")

    def __init__(self, sandbox: Sandbox, target: Any, call: Callable[..., Any] | None = None) -> None:
        for name, value in ("_sandbox", sandbox), ("_target", target), ("_call", call):
            object.__setattr__(self, name, value)

    def __getattribute__(self, name: str) -> Any:
        sandbox, target = (object.__getattribute__(self, slot) for slot in ("_sandbox", "_target"))
        if name == "__class__":
            return type(target)
        if isinstance(getattr(type(target), name, None), property):
            return sandbox.view(getattr(type(target), name).fget)(self)
        value = sandbox.attribute(target, name)
        if value is _MISSING:
            raise AttributeError(f"{type(target).__name__} has no attribute `{name}`")
        return sandbox.view(value)

    __setattr__ = __delattr__ = __setitem__ = __delitem__ = _refuse_change

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        return (object.__getattribute__(self, "_call") or self.__call__)(*arguments, **options)

    def __bool__(self) -> bool:
        sandbox, target = (object.__getattribute__(self, slot) for slot in ("_sandbox", "_target"))
        return bool(sandbox.read(lambda: bool(target)))


def _forwarded(name: str) -> Callable[..., Any]:
    return lambda self, *arguments: getattr(self, name)(*arguments)


for _name in ["getitem", "len", "iter", "contains", "matmul", "mul", "rmul", "eq", "ne", "enter", "exit"]:
    setattr(_Shadow, f"__{_name}__", _forwarded(f"__{_name}__"))
