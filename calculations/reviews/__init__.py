"""Reviews: selection and weighting put together, on the days that the schedule gives."""

from calculations.reviews.plan import Draft, Override, Plan
from calculations.reviews.reviewer import Reviewer

__all__ = ["Draft", "Override", "Plan", "Reviewer"]
