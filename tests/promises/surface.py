"""Lists the public surface of the lava_hrn that Python imports: names, arguments, flags and keys.

To record a release, run this with that release installed, from an empty folder::

    python surface.py > VERSION/surface.txt

Each line is one promise. A later release may add lines, and must keep every one.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re

MODULES = ["", ".errors", ".vsa", ".resonator", ".spiking", ".tracking", ".processes", ".builders"]
MODULES += [".loihi", ".plots", ".factoring", ".following", ".learning"]
#: Of these, only an `__all__` is public.
LISTED = [".analysis.backends", ".benchmarks.baselines", ".benchmarks.inline", ".loihi.fit"]
LISTED += [".loihi.hardware"]
#: Between them, these print every key.
COMMANDS = [
    "scene scene.png --letters bq --font DejaVuSans --model rigid",
    "analyze scene.png missing.png --letters bq --font DejaVuSans --model rigid --workers 1",
    "fit --chip loihi1 --letters ab --font-size 8 --image-size 12x12 --preset paper",
    "bench rotation --scenes 1 --workers 1 --font DejaVuSans",
    "track . --output poses.txt",
    "tune --letters ab --scenes 1 --workers 1",
]


def names():
    for suffix in MODULES + LISTED:
        with contextlib.suppress(ModuleNotFoundError):  # a release may predate a package
            module = importlib.import_module(f"lava_hrn{suffix}")
            others = _public(vars(module)) if suffix in MODULES else []
            for name in getattr(module, "__all__", others):
                yield from _describe(f"{module.__name__}.{name}", getattr(module, name))


def _public(members):
    return [name for name in members if not name.startswith("_")]


def _describe(path, thing):
    yield path
    if inspect.isclass(thing):
        own = [base for base in thing.__mro__ if base.__module__.startswith("lava_hrn")]
        fields = (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for name in {*fields, *(name for base in own for name in _public(vars(base)))}:
            member = getattr(thing, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield from _describe(f"{path}.{name}", member if is_method else None)
        if issubclass(thing, Exception):
            yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-2])
            return
        thing = thing.__init__
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        for place, parameter in enumerate(parameters):
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                yield f"{path}({'*' if parameter.kind == parameter.VAR_POSITIONAL else '**'})"
                continue
            yield f"{path}({parameter.name})"
            if parameter.kind != parameter.KEYWORD_ONLY:
                yield f"{path}({parameter.name}) comes at {place}"
            if parameter.default is not parameter.empty:
                yield f"{path}({parameter.name}) may be left out"


def required(lines):
    """The arguments that a caller must give, by function. A release may not add to them."""
    lines = set(lines)
    found = [re.fullmatch(r"(.*)\(\w+\)", line) for line in lines]
    return {(m[1], m[0]) for m in found if m and f"{m[0]} may be left out" not in lines}


def _printed(line):
    from lava_hrn.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main(line.split())
    return output.getvalue()


def flags():
    commands = re.findall(r"^  (\w+) ", _printed("--help").partition("Commands:")[2], re.M)
    for command in ["", *commands]:
        text = _printed(f"{command} --help")
        for line in re.findall(r"^  (--\S+(?: / --\S+)?)", text, re.M):
            yield from (f"lava-hrn {command} {flag}" for flag in line.split(" / "))
        yield from (
            f"lava-hrn {command} {n}" for n in re.findall(r"^    ([a-z][\w-]+)  ", text, re.M)
        )


def keys():
    has_workers = "--workers" in _printed("analyze --help")
    for line in COMMANDS:
        if line.startswith("analyze") and not has_workers:
            line = line.removesuffix(" --workers 1")
        for document in _printed(f"{line} --json").splitlines():
            yield from _keys(f"lava-hrn {line.split()[0]} --json: ", json.loads(document))


def _keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(prefix, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _keys(f"{prefix}{key}.", item)


def surface():
    return sorted({*names(), *flags(), *keys()})


if __name__ == "__main__":
    print(*surface(), sep="\n")
