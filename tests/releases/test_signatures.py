"""What a released commit exported is where it was, and takes the same calls."""

import pytest

from . import signatures


@pytest.mark.slow
def test_every_name_is_where_it_was(release):
    assert sorted(release["surface"].keys() - signatures.surface().keys()) == []


@pytest.mark.slow
def test_every_signature_takes_the_old_calls(release):
    old, new = release["surface"], signatures.surface()
    broken = {name: signatures.breaks(old[name], new[name]) for name in old if name in new}
    assert {name: reasons for name, reasons in broken.items() if reasons} == {}


@pytest.mark.slow
def test_classes_keep_their_public_bases(release):
    today = signatures.bases()
    lost = {name: bases - today.get(name, set()) for name, bases in release["bases"].items()}
    assert {name: bases for name, bases in lost.items() if bases} == {}


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, d=0, *, e=0, c=2, **more: 0, True),
        (lambda z, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, b=1: 0, False),
        (property(), False),
    ],
)
def test_what_counts_as_a_break(new, compatible):
    old = signatures.describe(lambda a, b=1, *, c=2: 0)
    assert (signatures.breaks(old, signatures.describe(new)) == []) == compatible
