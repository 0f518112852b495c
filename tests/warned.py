"""Finding warnings and notes by their codes, and telling refusals by what they name."""

import contextlib
import re

import pytest

from runner.config.expand import OPTION_KEYS
from runner.config.sources.builtin import GROUPS

_KEY = re.compile(rf"({'|'.join([*GROUPS, *OPTION_KEYS, 'hydra'])})(\.\w+)*(=\S*)?")


def codes(notices):
    """The codes of some warnings: notices, or those that pytest or the warnings module has caught."""
    return [(each if isinstance(each, str) else each.message.notice).code for each in notices]


def coded(notices, code):
    """The one notice that has this code."""
    (notice,) = (notice for notice in notices if notice.code == code)
    return notice


@contextlib.contextmanager
def refusal_of(kind, *named):
    """Expect a refusal of this class that names all of these.

    Each is a key, perhaps with its value, or a figure or cell in the text. The refusal may carry no other key.
    """
    with pytest.raises(kind) as caught:
        yield caught
    keys = {each.partition("=")[0] for each in named if _KEY.fullmatch(each)}
    assert set(caught.value.keys) == keys, caught.value
    for each in set(named) - keys:
        assert re.search(rf"(?<!\w){re.escape(each)}(?!\w)", str(caught.value)), (each, caught.value)
