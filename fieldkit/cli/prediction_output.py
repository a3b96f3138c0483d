"""The names under which `fieldkit predict` imports its sections and their printer."""

from fieldkit.cli.output import print_sections as say_sections
from fieldkit.present.prediction import block_sections, prediction_sections, scenario_sections

__all__ = ["block_sections", "prediction_sections", "say_sections", "scenario_sections"]
