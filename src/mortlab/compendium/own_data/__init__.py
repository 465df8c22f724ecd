"""What notebook 14 needs for a reader's own files: one schedule by age, a standard, and a summary."""

from mortlab._core.options import check_choice
from mortlab.compendium.in_notebook.attempts import needs, notes
from mortlab.compendium.own_data.experience import Experience, read_experience
from mortlab.compendium.own_data.exports import excerpt, expectation, in_words, with_limits
from mortlab.compendium.own_data.guards import Unread, attempt, check_annuity, collecting
from mortlab.compendium.own_data.standard import open_standard, read_standard
from mortlab.compendium.own_data.summary import summary_page

__all__ = [
    "Experience",
    "Unread",
    "attempt",
    "check_annuity",
    "check_choice",
    "collecting",
    "excerpt",
    "expectation",
    "in_words",
    "needs",
    "notes",
    "open_standard",
    "read_experience",
    "read_standard",
    "summary_page",
    "with_limits",
]
