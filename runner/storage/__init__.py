"""The record of an invocation: its folder, the version of that format, and the masking of secrets."""
