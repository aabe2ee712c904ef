"""Tell from the functions that a test calls what has to be built for it."""

import functools
import inspect

from support.build import TOP

# The mark for a test that reaches each function of support.build
MARKS = {"cached": "other_rom", "hpa_qemu": "patched_qemu"}


def _names(code):
    return set(code.co_names).union(*(
        _names(inner) for inner in code.co_consts if inspect.iscode(inner)))


def _callees(thing):
    """Ours among the globals that a function, or a class's methods, name."""
    if inspect.isclass(thing):
        return [each for each in vars(thing).values()
                if inspect.isfunction(each)]
    if not (inspect.isfunction(thing)
            and thing.__code__.co_filename.startswith(str(TOP / "test"))):
        return []
    return [inspect.unwrap(found) for name in _names(thing.__code__)
            if callable(found := thing.__globals__.get(name))]


@functools.cache
def _marks(function):
    reached = [inspect.unwrap(function)]
    for thing in reached:
        reached += [each for each in _callees(thing) if each not in reached]
    return {MARKS[thing.__name__] for thing in reached
            if getattr(thing, "__name__", None) in MARKS}


def marks(item):
    fixtures = item._fixtureinfo.name2fixturedefs.values()
    return _marks(item.function).union(*(_marks(each[-1].func)
                                         for each in fixtures))
