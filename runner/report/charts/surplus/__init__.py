"""The figures of a surplus study."""
