"""Gives each instance of a Python FMU its own copy of the modules in its resources.

Python keeps one module of a name. Two FMUs with a `model.py` would both run the first, and the
instances of one FMU would share its globals.
"""

import builtins
import os
import sys
import threading
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder, SourceFileLoader

# Threads that come at once may each run this file.
LOCK = globals().setdefault("LOCK", threading.RLock())
# The exporters' own packages hold no state, so one copy serves all FMUs that bring the same files.
EXPORTERS = {"pythonfmu", "pythonfmu3"}
SHARED = globals().setdefault("SHARED", {})
# The resources of each instance that exists.
OPEN = globals().setdefault("OPEN", [])


def top(name):
    return name.partition(".")[0]


def files_under(folder):
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        yield from (os.path.join(parent, name) for name in sorted(files))


def read(path):
    with open(path, "rb") as file:
        return file.read()


def importable_names(resources):
    """Compiled extensions are left out, since they cannot be imported twice."""
    for entry in os.listdir(resources):
        files = list(files_under(os.path.join(resources, entry))) or [entry]
        is_compiled = any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files)
        if not is_compiled and any(file.endswith(".py") for file in files):
            yield top(entry)


class Loader(SourceFileLoader):
    def exec_module(self, module):
        module.__builtins__ = self.builtins
        super().exec_module(module)


class Modules:
    """Inside `with`, these are the modules that Python knows by their names."""

    def __init__(self, resources):
        self.resources = resources
        self.model = read(os.path.join(resources, "slavemodule.txt")).decode().strip()
        standard = set(getattr(sys, "stdlib_module_names", ())) - {self.model}
        self.names = set(importable_names(resources)) - standard
        exporters = sorted(self.names & EXPORTERS)
        files = (file for name in exporters for file in files_under(os.path.join(resources, name)))
        self.shared = SHARED.setdefault(tuple(map(read, files)), {})
        self.modules = dict(self.shared)
        self.builtins = {**vars(builtins), "__import__": self.import_}
        self.depth = 0
        OPEN.append(resources)

    def take(self):
        names = [name for name in list(sys.modules) if top(name) in self.names]
        return {name: sys.modules.pop(name) for name in names}

    def __enter__(self):
        LOCK.acquire()
        self.depth += 1
        if self.depth == 1:
            self.displaced = self.take()
            sys.modules.update(self.modules)
            sys.meta_path.insert(0, self)
            sys.path.insert(0, self.resources)

    def __exit__(self, *_):
        try:
            self.depth -= 1
            if self.depth == 0:
                sys.meta_path.remove(self)
                self.leave_path()
                self.modules = self.take()
                # Where the names are free they stay, for `pickle` and `importlib`.
                taken = set(map(top, self.displaced))
                free = {name: it for name, it in self.modules.items() if top(name) not in taken}
                sys.modules.update({**free, **self.displaced})
                sys.path.append(self.resources)
                self.displaced = None
        finally:
            LOCK.release()

    def is_resources(self, folder):
        return isinstance(folder, str) and os.path.normpath(folder) == os.path.normpath(
            self.resources
        )

    def leave_path(self):
        """The FMU adds the folder too, and may spell it differently."""
        sys.path[:] = [folder for folder in sys.path if not self.is_resources(folder)]

    def find_spec(self, name, path, target=None):
        if top(name) not in self.names - EXPORTERS or name in sys.builtin_module_names:
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec and type(spec.loader) is SourceFileLoader:
            spec.loader = Loader(name, spec.origin)
            spec.loader.builtins = self.builtins
        return spec

    def import_(self, name, globals=None, locals=None, fromlist=(), level=0):
        """Serves the `import` statements of these modules, also in the middle of a run."""
        if level == 0 and top(name) not in self.names:
            return builtins.__import__(name, globals, locals, fromlist, level)
        known = self.modules.get(name) if level == 0 else None
        if known and all(hasattr(known, member) for member in fromlist or ()):
            return known if fromlist else self.modules[top(name)]
        with self:
            return builtins.__import__(name, globals, locals, fromlist, level)

    def end_instantiation(self):
        """Returns the model's globals."""
        self.__exit__()
        if not self.shared and self.model in self.modules:
            self.shared.update({n: it for n, it in self.modules.items() if top(n) in EXPORTERS})
        return getattr(self.modules.get(self.model), "__dict__", None)

    def close(self):
        with LOCK:
            for name, module in self.modules.items():
                if sys.modules.get(name) is module:
                    del sys.modules[name]
            # The exporters never let go of the model's class, which would keep its globals alive.
            if self.model in self.modules:
                vars(self.modules[self.model]).clear()
            self.modules.clear()
            OPEN.remove(self.resources)
            if self.resources not in OPEN:
                self.forget_resources()
            self.names = set()

    def forget_resources(self):
        self.leave_path()
        inside = os.path.join(self.resources, "")
        for folder in list(sys.path_importer_cache):
            if os.path.join(folder, "").startswith(inside):
                sys.path_importer_cache.pop(folder, None)
        # These came by `importlib`, and the next FMU must not get them.
        for name in [name for name in list(sys.modules) if top(name) in self.names]:
            if (getattr(sys.modules.get(name), "__file__", None) or "").startswith(inside):
                del sys.modules[name]
