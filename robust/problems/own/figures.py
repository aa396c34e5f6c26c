"""A user's problem has the figures that every problem has, and no others."""

from robust.report.views import View

VIEWS: list[View] = []
