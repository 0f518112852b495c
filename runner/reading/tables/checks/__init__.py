"""What was read, held against the rest of the file and against what mortality can be."""
