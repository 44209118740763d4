"""The words of each further section of a derivation, from its record."""

from __future__ import annotations

from importlib import import_module

from symstab.analysis.findings import Addition
from symstab.document import Block, Paragraph

# By a section's key: a module of this package and a function in it. The module is imported when it is first needed.
SECTIONS = {
    "delay example": ("delay_roots", "example_section"),
    "diffusion example": ("dispersion", "example_section"),
    "example": ("evaluation", "example_section"),
    "global": ("global_stability", "global_stability_section"),
    "global_behaviour": ("global_survey", "survey_section"),
    "invasion": ("invasion", "invasion_section"),
    "reproduction_number": ("compartments", "outline_section"),
    "responses": ("response", "responses_section"),
    "scaling": ("scaling", "scaling_section"),
    "set_aside": ("accumulators", "set_aside_section"),
    "thresholds": ("thresholds", "thresholds_section"),
}
EXAMPLES = ("example", "delay example", "diffusion example")


def section_blocks(key: str, added: Addition) -> tuple[Block, ...]:
    if added.refusal:
        return (Paragraph(added.refusal),)
    module, function = SECTIONS[key]
    return tuple(getattr(import_module(f"symstab.narrative.{module}"), function)(added.record))
