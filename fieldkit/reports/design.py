"""The design report, as one page and as the sheets of a workbook."""

from dataclasses import dataclass
from functools import cached_property

from fieldkit.present import blocks as block_words
from fieldkit.present import caveats, comparisons, plans, prediction, rates, testability
from fieldkit.present import design as words
from fieldkit.present.prediction import Result
from fieldkit.present.tables import Grid, Section
from fieldkit.reliability.blocks import Block
from fieldkit.reports import charts
from fieldkit.reports.diagrams import blocks_drawing, feeders, wiring_drawing
from fieldkit.reports.pages import render
from fieldkit.workbench.design import Design
from fieldkit.workbench.prediction import Equipment

MOST_ROWS = 30
"""The page shows this many rows of a table. The workbook has them all."""


@dataclass(frozen=True)
class DesignReport:
    design: Design
    gamma: float
    blocks: Block | None = None

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment.of(self.design.catalog)

    @cached_property
    def predicted(self) -> Result:
        return prediction.prediction_result(self.equipment, self.gamma, ())

    @cached_property
    def diagram(self) -> Result | None:
        return block_words.blocks_result(self.blocks, self.gamma, ()) if self.blocks else None

    @cached_property
    def sections(self) -> dict[str, Section]:
        """Every section that has a table, by the table's name, in the order of the sheets."""
        design, catalog = self.design, self.design.catalog
        rates_listing = rates.rates_listing(catalog, design.ranked_rates)
        sections = [
            words.redesign(design),
            prediction.groups_section(self.predicted, self.equipment),
            Section(listing=rates_listing, below=[rates.legend()]),
            rates.trends_section(catalog, design.trends, design.rates.confidence),
            Section(listing=words.restoring(design)),
            Section(listing=words.wear(design)),
            Section(listing=testability.ambiguity_listing(catalog, design.testability.coverage)),
            testability.points_section(catalog, design.testability),
            testability.losses_section(catalog, design.testability),
            *([block_words.blocks_section(self.diagram)] if self.diagram else []),
            words.contradictions(design),
            words.vain_swaps(design),
            words.repeat_visits(design),
            words.other_causes(design),
            *([comparisons.groups_section(design.groups)] if design.groups else []),
        ]
        return {section.listing.name: section for section in sections}

    def grids(self) -> list[Grid]:
        return [section.listing.grid() for section in self.sections.values()]

    def html(self) -> str:
        catalog = self.design.catalog
        return render(
            "design.html",
            report=self,
            design=self.design,
            catalog=catalog,
            sections=self.sections,
            wiring=wiring_drawing(catalog),
            feeders=feeders(catalog),
            places={name: number for number, name in enumerate(catalog.subsystem, 1)},
            diagram=self.blocks and blocks_drawing(self.blocks),
            most_rows=MOST_ROWS,
            charts=charts,
            words=words,
            blocks=block_words,
            cautions=caveats.cautions(self.design.rates),
            comparisons=comparisons,
            plans=plans,
            prediction=prediction,
            rates=rates,
            testability=testability,
        )
