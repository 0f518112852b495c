"""Each kind of file, brought to sheets of text."""
