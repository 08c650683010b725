"""How far a recipe has got, and what a step asks to have made."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...config.surveys.settings import Survey
from ...science.reflection.sea_floor import USUAL_WATER_M_S
from ...storage.layout import Filled
from ...storage.outputs import Output
from ...storage.surveys.gathers import Gathers
from ...storage.surveys.line import Line
from ...storage.surveys.products import Product


@dataclass(frozen=True)
class Making:
    """A product, and the job of its tasks. `seconds` is the cost of a chunk.

    `summary` is called once all chunks are stored, and gives the group's attributes and small arrays. Chunks that
    need much the same inputs are made `together`.
    """

    product: Product
    job: Any
    seconds: float
    summary: Callable[[], tuple[dict[str, Any], Filled]]
    together: int = 1


# Makes whatever the store lacks of a product.
Make = Callable[[Making], Output]


@dataclass(frozen=True)
class Progress:
    """What the steps so far have left for the next. `top_hz` ends the traces' band.

    `described` has the facts of the recorded lines, from which steps derive their values. `facts` go into the manifest.
    In a time lapse, `monitor` is how far the later survey has got.
    """

    survey: Survey
    line: Line
    gathers: Gathers
    named: dict[str, str]
    products: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    top_hz: float
    described: tuple[dict[str, Any], ...]
    measured_water_m_s: float | None = None
    before_demultiple: dict[str, Any] | None = None
    scanned: dict[str, Any] | None = None
    steps: tuple[tuple[str, str], ...] = ()
    skipped: dict[str, str] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    monitor: "Progress | None" = None

    @property
    def water_m_s(self) -> float:
        return self.survey.water_speed_m_s or self.measured_water_m_s or USUAL_WATER_M_S

    @property
    def floor(self) -> str:
        return self.named.get("sea_floor", "")

    @property
    def velocity(self) -> str:
        return self.named.get("velocity", "")

    @property
    def datum_m(self) -> np.ndarray:
        """By CMP, the depth that time zero stands for."""
        if "statics" in self.named:
            return Output(self.line.store, self.named["statics"])["datum_m"]
        return np.full(len(self.line), self.line.facts["datum_m"])

    def did(self, step: str, what: str, gathers: Gathers | None = None, **named: str) -> "Progress":
        products = (*self.products, *named.values(), (gathers or self.gathers).stored)
        return replace(
            self,
            gathers=gathers or self.gathers,
            named=self.named | named,
            products=tuple(dict.fromkeys(products)),
            steps=(*self.steps, (step, what)),
        )

    def skips(self, step: str, why: str, product: str = "") -> "Progress":
        noted = replace(
            self,
            notes=(*self.notes, f"The step {step} is skipped: {why}."),
            skipped=self.skipped | {product or step: why},
        )
        return noted.did(step, f"skipped: {why}")

    def warns(self, text: str) -> "Progress":
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, text])))

    def tells(self, text: str) -> "Progress":
        return replace(self, notes=(*self.notes, text))

    def keeps(self, *products: str, **facts: Any) -> "Progress":
        return replace(self, products=(*self.products, *products), facts=self.facts | facts)

    def naming(self, **named: str) -> "Progress":
        return replace(self.keeps(*named.values()), named=self.named | named)

    def on_line(self, line: Line) -> "Progress":
        """From here on the traces are those of a line that was derived from the recorded one."""
        return replace(self.naming(recorded=self.line.path, geometry=line.path), line=line)
