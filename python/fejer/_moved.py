"""A pickle names the module of each class. These modules have moved since a release that wrote pickles."""

import importlib
import sys

_NEW_HOMES = {
    "_conflict.limits": "_data.conflicts",
    "_hull": "_data.hull",
    "_polyhedron": "_data.polyhedron",
    "_program": "_data.program",
    "_results": "_data.results",
    "_status": "_data.status",
    "_nslp_cross": "_jobs.cross",
    "_pseudoprojector": "_jobs.pseudoproject",
}


def alias_old_modules() -> None:
    for old, new in _NEW_HOMES.items():
        sys.modules[f"fejer.{old}"] = importlib.import_module(f"fejer.{new}")
