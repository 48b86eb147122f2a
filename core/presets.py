"""Ready-made sessions: the cosmology's presets, the example models, and the gallery of both."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from sigcross import resources

from .methods.settings import Settings
from .models.equations.model import Equations
from .models.kinds import the_papers_model
from .session import Run, Session, View


class Preset(NamedTuple):
    """``figure`` names the figure of the paper that it belongs to, if any."""

    name: str
    description: str
    figure: str
    session: Session


class Example(NamedTuple):
    name: str
    description: str
    text: str

    def session(self) -> Session:
        return Session(Run.of(Equations(self.text)))


class Entry(NamedTuple):
    """Of the gallery. An example is not read until it is opened."""

    name: str
    description: str
    open: Callable[[], Session]


@cache
def presets() -> tuple[Preset, ...]:
    found = []
    for entry in tomllib.loads(resources.text("presets.toml"))["preset"]:
        for k in entry.get("k", [None]):
            model = the_papers_model().with_values(entry.get("values", {}) if k is None else {"k": k})
            settings = Settings(entry.get("span", model.layout.span), entry.get("method", "exact"))
            view = View(
                only=entry.get("only", ""), relative=entry.get("relative", True), orbit=entry.get("orbit", True)
            )
            name = entry["name"] if k is None else f"{entry['name']}, k = {k:+}".replace("-", "−")
            line = entry["description"] if k is None else entry["description"][entry["k"].index(k)]
            found.append(Preset(name, line, entry.get("figure", ""), Session(Run(model, settings), view=view)))
    return tuple(found)


@cache
def examples() -> tuple[Example, ...]:
    texts = [resources.text(name) for name in resources.examples()]
    return tuple(Example(data["name"], data["description"], text) for text in texts if (data := tomllib.loads(text)))


def gallery() -> dict[str, list[Entry]]:
    """The entries under each heading."""
    return {
        "The paper's cosmology": [Entry(p.name, p.description, partial(replace, p.session)) for p in presets()],
        "Examples to edit": [Entry(example.name, example.description, example.session) for example in examples()],
    }
