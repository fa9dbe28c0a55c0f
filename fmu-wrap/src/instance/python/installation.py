"""Describes this Python to `installation.rs`. Old versions must be able to parse it."""

import sys

OLDEST = (3, 8)

# The working folder must neither shadow the imports below nor be searched by an FMU.
sys.path[:] = [folder for folder in sys.path if folder]


def libraries():
    import os
    import sysconfig

    setting = sysconfig.get_config_var
    major, minor = sys.version_info[:2]
    if sys.implementation.name != "cpython" or setting("Py_GIL_DISABLED"):
        sys.exit("it is not CPython with the global interpreter lock")
    if os.name == "nt":
        names = ["python" + str(major) + str(minor) + ".dll", "python3.dll"]
        return [os.path.join(sys.base_prefix, name) for name in names]
    # The settings tell how it was built, and it may have been moved since.
    folders = [os.path.join(sys.base_prefix, "lib"), setting("LIBDIR")]
    stem = "libpython" + (setting("LDVERSION") or str(major) + "." + str(minor))
    for folder in filter(None, folders):
        for below in ["", setting("MULTIARCH") or ""]:
            for suffix in [".so.1.0", ".so", ".dylib"]:
                path = os.path.join(folder, below, stem + suffix)
                if os.path.isfile(path):
                    return [path]
    sys.exit("it has no shared library " + stem)


version = sys.version.split()[0]
if sys.version_info[:2] < OLDEST:
    sys.exit("its version is " + version)
setup = "import sys; sys.executable, sys.prefix, sys.exec_prefix, sys.path[:] = "
setup += ascii((sys.executable, sys.prefix, sys.exec_prefix, sys.path))
lines = [sys.executable, sys.base_prefix, version, str(sys.flags.utf8_mode), setup]
lines += libraries()
for line in lines:
    sys.stdout.buffer.write(("\nfmu-qss:" + line + "\n").encode("utf-8", "replace"))
