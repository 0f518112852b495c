"""The second axis of a surface: calendar years, or durations and the ages that go with them."""
