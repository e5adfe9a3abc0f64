"""Describe the installed package's public surface. As a program, print it as JSON."""

import inspect
import json

import itk_sobolev_rc
from itk_sobolev_rc import blocks, energies, seeds, sitk
from itk_sobolev_rc._cli import arguments


def parameters(function):
    """Each parameter's name, kind, and the text of its default or None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """The public names that the class has from this package."""
    own = (base for base in cls.__mro__ if base.__module__.startswith("itk_sobolev_rc"))
    return {name for base in own for name in (*vars(base), *vars(base).get("__annotations__", ())) if name[0] != "_"}


def names():
    """For each public name its parameters, or None if it cannot be called."""
    found = {}
    for module in (itk_sobolev_rc, blocks, energies, seeds, sitk):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            made_by_users = not inspect.isclass(value) or issubclass(value, energies.Energy)
            found[path] = parameters(value) if callable(value) and made_by_users else None
            for member in sorted(members(value)) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = parameters(method) if inspect.isroutine(method) else None
    return found


def flags():
    """For each option of the command, how many values it takes and its choices."""
    return {
        flag: [action.nargs, action.choices and list(action.choices)]
        for action in arguments.parser()._actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    lines = {
        part.__name__: [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part().items()] for part in (names, flags)
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n' + ",\n".join(rows) + "\n }" for part, rows in lines.items()) + "\n}")
