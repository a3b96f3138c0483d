"""The design report, as one page and as the sheets of a workbook."""

from dataclasses import dataclass
from functools import cached_property

from fieldkit.present import design as design_tables
from fieldkit.present import prediction as prediction_tables
from fieldkit.present import rates as rates_words
from fieldkit.present.design import field_listings, testability_listings
from fieldkit.present.numbers import figure
from fieldkit.present.prediction import Result, blocks_result, prediction_result
from fieldkit.present.tables import Grid, Listing
from fieldkit.reliability.blocks import Block
from fieldkit.reports import charts as design_charts
from fieldkit.reports.blocks_drawing import blocks_drawing
from fieldkit.reports.pages import render
from fieldkit.reports.wiring_drawing import feeders, wiring_drawing
from fieldkit.workbench.design import SOON_SHARE, Design
from fieldkit.workbench.prediction import Equipment
from fieldkit.workbench.revision import LEAST_TIMED

MOST_ROWS = 30
"""Of a ranked table on the page. The workbook has them all."""


@dataclass(frozen=True)
class DesignReport:
    design: Design
    gamma: float
    blocks: Block | None = None

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment.of(self.design.catalog)

    @cached_property
    def prediction(self) -> Result:
        return prediction_result(self.equipment, self.gamma, ())

    @cached_property
    def diagram(self) -> Result | None:
        return blocks_result(self.blocks, self.gamma, ()) if self.blocks else None

    @cached_property
    def listings(self) -> dict[str, Listing]:
        design = self.design
        listings = [
            design_tables.redesign(design),
            prediction_tables.groups_listing(self.prediction, self.equipment),
            rates_words.rates_listing(design.catalog, design.telling_rates),
            rates_words.trends_listing(design.catalog, design.trends),
            design_tables.restoring(design),
            design_tables.wear(design),
            *testability_listings(design),
            *([prediction_tables.blocks_listing(self.diagram)] if self.diagram else []),
            *field_listings(design),
        ]
        return {listing.name: listing for listing in listings}

    def grids(self) -> list[Grid]:
        return [listing.grid() for listing in self.listings.values()]

    def html(self) -> str:
        design, catalog = self.design, self.design.catalog
        return render(
            "design.html",
            report=self,
            design=design,
            catalog=catalog,
            listings=self.listings,
            wiring=wiring_drawing(catalog),
            feeders=feeders(catalog),
            numbers={name: number for number, name in enumerate(catalog.subsystem, 1)},
            diagram=self.blocks and blocks_drawing(self.blocks),
            charts=design_charts,
            prediction_tables=prediction_tables,
            rates_words=rates_words,
            figure=figure,
            most_rows=MOST_ROWS,
            least_timed=LEAST_TIMED,
            soon_share=SOON_SHARE,
        )
