"""Opening a file or a DataFrame of records, far enough to read its columns."""
