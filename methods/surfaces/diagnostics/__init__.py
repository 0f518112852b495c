"""Checks of a graduated surface and of its projection, and the warnings that follow from them."""
