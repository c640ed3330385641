"""Gives the links of a two-way network directions, so that it is acyclic and cuts stay large."""

from .search import orient

__all__ = ["orient"]
