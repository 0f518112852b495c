"""Warnings and notes as data: text with a stable code, the ages concerned and the config keys that it recommends."""

from methods.notices.keys import advice, has_key, key, naming
from methods.notices.notice import Collector, Notice

__all__ = ["Collector", "Notice", "advice", "has_key", "key", "naming"]
