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
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]

    def to_html(self) -> str:
        templates = Environment(
            loader=PackageLoader("analysis.report", "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
        )
        return templates.get_template("page.html").render(report=self)
