"""All that a report has found, from which its JSON and its page are made."""

from dataclasses import dataclass, field
from typing import Any

from homogen.core.tables import rounded
from homogen.driver.sheet import Content, Failure, Headline, Sheet
from homogen.geometry.image import Image

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass
class Findings:
    image: Image
    name: str
    pore: tuple[int, ...]
    axes: tuple[str, ...] | None
    command: str
    sample: Content = field(default_factory=lambda: Content("The sample"))
    sections: dict[str, Content] = field(default_factory=dict)
    size: Content = field(default_factory=lambda: Content("The study of sub-volumes"))
    """Its record has an entry for each headline that was followed over sub-volumes."""
    interruption: KeyboardInterrupt | None = None
    stopped_drawing: bool = False
    undrawn: list[Failure] = field(default_factory=list)

    @property
    def contents(self) -> list[Content]:
        return [self.sample, *self.sections.values(), self.size]

    @property
    def unit(self) -> str:
        return Sheet(self.image, self.pore, self.axes, self.sample, {}).unit

    @property
    def headlines(self) -> list[Headline]:
        return [headline for content in self.contents for headline in content.headlines]

    @property
    def failures(self) -> list[Failure]:
        return [one for content in self.contents for one in content.failures] + self.undrawn

    @property
    def notes(self) -> dict[str, list[Content]]:
        """Each note once, with the parts that made it."""
        found: dict[str, list[Content]] = {}
        for content in self.contents:
            for text in content.notes:
                found.setdefault(text, []).append(content)
        return found

    @property
    def methods(self) -> str:
        return " ".join(text for content in self.contents for text in content.methods)


def in_words(names: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def brief(value: Any, tol: float = 0.0) -> str:
    """A headline's number: three digits at most, and a power of ten as people write it."""
    if value is None:
        return "blocked"
    digits, _, power = str(rounded(value, max(tol, 1e-3))).partition("e")
    if not power:
        return digits
    if 0 < int(power) < 6 and not digits.startswith("~"):
        return f"{float(f'{digits}e{power}'):.0f}"
    return f"{digits} × 10{str(int(power)).translate(_RAISED)}"
