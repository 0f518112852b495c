"""The figures of a sweep's metrics against its settings."""
