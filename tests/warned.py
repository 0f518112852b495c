"""Finding warnings and notes by their codes."""


def codes(notices):
    return [notice.code for notice in notices]


def coded(notices, code):
    """The one notice that has this code."""
    (notice,) = (notice for notice in notices if notice.code == code)
    return notice
