"""What notebook 14 needs for a reader's own files: one schedule by age, a standard, and tables to export."""

from mortlab._core.options import check_choice
from mortlab.compendium.in_notebook.attempts import attempt, needs, notes
from mortlab.compendium.own_data.experience import Experience, read_experience
from mortlab.compendium.own_data.exports import excerpt, expectation, in_words, with_limits
from mortlab.compendium.own_data.standard import read_standard

__all__ = [
    "Experience",
    "attempt",
    "check_choice",
    "excerpt",
    "expectation",
    "in_words",
    "needs",
    "notes",
    "read_experience",
    "read_standard",
    "with_limits",
]
