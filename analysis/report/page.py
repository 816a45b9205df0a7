"""The one HTML file that holds a report. All text is escaped."""

from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.core.display.blocks import Block, Section, Text


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    simulated: bool
    sections: Sequence[Section]

    @property
    def headline(self) -> str:
        """The answer in one sentence, with which every report begins."""
        first = self.sections[0].blocks[0]
        assert isinstance(first, Text)
        return first.text

    @property
    def answers(self) -> list[str]:
        """The headline, and each further section's own, under its title."""
        leads = [
            (s.title, b.text) for s in self.sections for b in s.blocks if isinstance(b, Text) and b.style == "lead"
        ]
        return [text if place == 0 else f"{title}: {text}" for place, (title, text) in enumerate(leads)]

    @property
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]

    def to_html(self) -> str:
        templates = Environment(
            loader=PackageLoader("analysis.report", "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
        )
        return templates.get_template("page.html").render(report=self)
