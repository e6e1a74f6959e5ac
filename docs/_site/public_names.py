"""The directive `public-names`, which documents a module's `__all__`.

A name is described once, on the page of the module that it belongs to and under the shortest path
that imports it. Its other public path leads to the same entry.
"""

import dataclasses
import importlib
import inspect
import re

from sphinx.util.docutils import SphinxDirective

import safestock


def is_described_in(module, thing):
    """The top page takes only what comes from no public module."""
    if inspect.ismodule(thing):
        return False
    return module is not safestock or thing.__module__.startswith("safestock._")


def public_path(module, name):
    at_top = name in safestock.__all__ and getattr(safestock, name) is getattr(module, name)
    return f"{'safestock' if at_top else module.__name__}.{name}"


def attributes_in(docstring):
    section = re.search(r"^Attributes\n-+\n(.*?)(?=^\w[\w ]*\n-{3,}$|\Z)", docstring, re.M | re.S)
    heads = re.findall(r"^\w+(?:, \w+)*", section[1], re.M) if section else []
    return {name for head in heads for name in head.split(", ")}


def members_of(cls):
    """The markup for a class's members, and the names of those without an entry of their own.

    Autodoc's `:members:` would miss fields without defaults, and repeat those of the docstring.
    """
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = sorted({*dir(cls), *fields} - {*dir(Exception), *dir(tuple)})
    in_docstring = attributes_in(inspect.getdoc(cls) or "")
    bare, attributes, methods = [], [], []
    for name in (n for n in names if not n.startswith("_") and n not in in_docstring):
        value = getattr(cls, name, None)
        # A named tuple's fields have a docstring that says nothing.
        is_property = hasattr(value, "__get__") and not issubclass(cls, tuple)
        if callable(value):
            methods += [f".. automethod:: {name}", ""]
        elif name == "name" and isinstance(value, str):
            attributes += [".. py:attribute:: name", f'   :value: "{value}"', ""]
        elif is_property and value.__doc__:
            text = [f"   {line}" for line in inspect.getdoc(value).splitlines()]
            attributes += [f".. py:attribute:: {name}", "", *text, ""]
        else:
            bare.append(name)
    label = "Other attributes" if in_docstring else "Attributes"
    listed = [f":{label}: " + ", ".join(f"**{name}**" for name in bare), ""] if bare else []
    return [f"   {line}" for line in listed + attributes + methods], [*in_docstring, *bare]


class PublicNames(SphinxDirective):
    required_arguments = 1

    def run(self):
        module = importlib.import_module(self.arguments[0])
        paths = {name: public_path(module, name) for name in module.__all__}
        # The models and functions that are imported from the top come first.
        names = sorted(paths, key=lambda name: (paths[name].count("."), name))
        lines = [f".. automodule:: {module.__name__}", "", ".. currentmodule:: None", ""]
        lines += [".. autosummary::", "   :signatures: none", ""]
        lines += [*(f"   ~{paths[name]}" for name in names), ""]
        for name in names:
            thing = getattr(module, name)
            if is_described_in(module, thing):
                lines += self.entry(thing, paths[name], f"{module.__name__}.{name}")
        return self.parse_text_to_nodes("\n".join(lines))

    def entry(self, thing, path, local_path):
        index = self.env.domains["py"]
        kind, members, listed = "function", [], []
        if inspect.isclass(thing):
            kind = "exception" if issubclass(thing, BaseException) else "class"
            members, listed = members_of(thing)
        for name in listed:
            index.note_object(f"{path}.{name}", "attribute", path)
        if local_path != path:
            index.note_object(local_path, kind, path, aliased=True)
        return [f".. auto{kind}:: {path}", "", *members, ""]


def setup(app):
    app.add_directive("public-names", PublicNames)
