"""Run numpydoc's validation on every public name, and print each fault."""

import inspect
import sys
from functools import cached_property

from numpydoc.docscrape import get_doc_object
from numpydoc.validate import validate

import bathtub_stats as bs

# A summary may start on the line of the quotes, and needs no paragraph after it.
NOT_REQUIRED = {"GL01", "GL02", "ES01"}
# Users get a result from a function, and never call its constructor.
OF_CONSTRUCTORS = {"PR01", "EX01"}
OF_PROPERTIES = {"SA01", "EX01", "RT01"}


def public_names():
    """Each name, with the checks that do not apply to it."""
    for module in bs, bs.datasets, bs.plot, bs.results:
        for name in module.__all__:
            path = f"{module.__name__}.{name}"
            value = getattr(module, name)
            if inspect.isclass(value):
                yield path, OF_CONSTRUCTORS if value is not bs.LifeData else set()
                yield from members(path, value)
            elif inspect.isfunction(value):
                yield path, set()


def members(path, cls):
    """Those that the class has from scipy or from Python keep their own docstrings."""
    for base in cls.__mro__:
        for name, member in vars(base).items() if base.__module__.startswith(bs.__name__) else ():
            if name.startswith("_") or inspect.getattr_static(cls, name) is not member:
                continue
            if isinstance(member, property | cached_property):
                yield f"{path}.{name}", OF_PROPERTIES
            elif callable(member) or isinstance(member, classmethod):
                yield f"{path}.{name}", set()


def undocumented_attributes(cls):
    fields = {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
    documented = ", ".join(entry.name for entry in get_doc_object(cls)["Attributes"]).split(", ")
    return sorted(name for name in fields - set(documented) if not name.startswith("_"))


def main():
    faults = [
        f"{path}: {code} {message}"
        for path, waived in dict(public_names()).items()
        for code, message in validate(path)["errors"]
        if code not in NOT_REQUIRED | waived
    ]
    for name in bs.results.__all__:
        if missing := undocumented_attributes(getattr(bs.results, name)):
            faults.append(f"{name}: the attributes {missing} are not documented")
    print(*faults, sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
