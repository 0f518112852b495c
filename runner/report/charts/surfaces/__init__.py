"""The figures of a graduated surface and of its projection."""
