"""Files with a row for each policy or member, read a column at a time.

The rows are personal data. No message made here may quote a cell: it gives row numbers, and quotes only headings and
the labels of good records that `columns.privacy.Labels` passes.
"""
