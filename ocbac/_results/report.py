"""Stored summaries name this module."""

from ocbac._results.content import Content

Report = Content
