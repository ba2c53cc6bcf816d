"""What programs can see of a release: the libraries' names, and the commands' arguments and flags.

A release's lists are made by calling `library_names` and `command_lines` with that release installed.
"""

import ast
import importlib
import inspect
import pkgutil

LIBRARIES = ("certs", "rating", "transactions")


def _parameters(function):
    """As `name`, `name=` if it has a default, `*args` or `**more`; a lone `*` precedes keyword-only ones."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    words = []
    for each in found:
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + ("" if each.default is each.empty else "="))
    return " ".join(words)


def _bound(statements):
    """The names that statements define, as against import."""
    for node in statements:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
            yield from (each.id for each in names if isinstance(each.ctx, ast.Store))


def _members(cls):
    """Its own and our other classes' methods, properties and fields, and what its methods set on `self`."""
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] not in LIBRARIES:
            continue
        yield from getattr(base, "_fields", ())
        for node in ast.parse(inspect.getsource(inspect.getmodule(base))).body:
            if isinstance(node, ast.ClassDef) and node.name == base.__name__:
                yield from _bound(node.body)
                for each in ast.walk(node):
                    stored = isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store)
                    if stored and getattr(each.value, "id", "") == "self":
                        yield each.attr


def described(module, name):
    """A name and its public members, each with its parameters if it is a function or a class."""
    value = getattr(module, name)
    ours = str(getattr(value, "__module__", "")).partition(".")[0] in LIBRARIES
    found = {f"{module.__name__}:{name}": _parameters(value) if ours and callable(value) else None}
    if ours and inspect.isclass(value):
        for member in _members(value):
            if not member.startswith("_"):
                method = getattr(value, member, None) if member in dir(value) else None
                found[f"{module.__name__}:{name}.{member}"] = (
                    _parameters(method) if inspect.isroutine(method) else None
                )
    return found


def library_names():
    """Each public name, under the module that defines it."""
    found = {}
    for library in LIBRARIES:
        for listed in pkgutil.walk_packages(importlib.import_module(library).__path__, f"{library}."):
            module = importlib.import_module(listed.name)
            for name in _bound(ast.parse(inspect.getsource(module)).body):
                if not name.startswith("_") and hasattr(module, name):
                    found |= described(module, name)
    return found


def _usage(parameter):
    return {
        "flags": [] if parameter.param_type_name == "argument" else parameter.opts + parameter.secondary_opts,
        "required": parameter.required,
        "takes": "nothing" if getattr(parameter, "is_flag", False) else "a value",
        "repeats": parameter.multiple or parameter.nargs == -1,
        "default": str(parameter.default),
        "variable": parameter.envvar,
    }


def command_lines(commands, path="gateway"):
    """Each command's arguments in order, and its options by flag."""
    found = {}
    for name, command in sorted(commands.items()):
        line, position = f"{path} {name}".strip(), 0
        found[line] = ""
        for parameter in command.params:
            usage = _usage(parameter)
            if not (flags := usage.pop("flags")):
                position += 1
                flags = [f"<{position}>"]
            for flag in flags:
                found[f"{line} {flag}"] = ", ".join(f"{key} {value}" for key, value in usage.items() if value)
        found |= command_lines(getattr(command, "commands", {}), line)
    return found
