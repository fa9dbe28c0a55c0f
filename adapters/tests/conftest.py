"""Its presence makes pytest put this folder, with harness.py and heating.py, on the module path."""
