"""The names that a release made public are still there, and its migrations are as they were."""

from dataclasses import make_dataclass
from enum import StrEnum

import pytest

from tests.demo import ROOT
from tests.release.names import describe, names_of, python_breaks


@pytest.fixture(scope="module")
def today():
    return names_of(ROOT)


@pytest.fixture
def released(release):
    return release.read("names.json")


@pytest.mark.parametrize("kind", ["python", "tasks", "reason_codes", "event_types", "commands"])
def test_no_name_is_gone(released, today, kind):
    assert released[kind]
    assert [name for name in released[kind] if name not in today[kind]] == []


@pytest.mark.parametrize("kind", ["python", "tasks"])
def test_each_is_called_and_read_as_before(released, today, kind):
    breaks = {name: python_breaks(old, today[kind][name]) for name, old in released[kind].items()}

    assert {name: found for name, found in breaks.items() if found} == {}


def test_no_released_migration_has_changed(released, today):
    """An installation never runs a migration twice, so a change to one would reach only new installations."""
    assert {file: today["migrations"].get(file) for file in released["migrations"]} == released["migrations"] != {}


def before(first, second=0, *, third=0): ...


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        (lambda first, second=0, added=0, *, also_added=0, third=0: None, []),
        (lambda first=0, second=0, third=0: None, []),
        (lambda first, second=0: None, ["argument third is gone"]),
        (lambda first, added=0, second=0, *, third=0: None, ["argument second is passed in another way"]),
        (lambda first, *, second=0, third=0: None, ["argument second is passed in another way"]),
        (lambda first, /, second=0, *, third=0: None, ["argument first is passed in another way"]),
        (lambda first, second, *, third=0: None, ["argument second has lost its default"]),
        (lambda first, second=0, *, third=0, added: None, ["new argument added has no default"]),
    ],
)
def test_the_comparison_allows_additions_with_defaults_and_nothing_else(after, expected):
    assert python_breaks(describe(before), describe(after)) == expected


def test_the_comparison_misses_no_field_and_no_choice():
    wide, narrow = make_dataclass("Point", [("x", int), ("y", int)]), make_dataclass("Point", [("x", int)])
    both, one = StrEnum("Answer", ["YES", "NO"]), StrEnum("Answer", ["YES"])

    assert python_breaks(describe(wide), describe(narrow)) == ["y is gone", "argument y is gone"]
    assert python_breaks(describe(both), describe(one)) == ["NO=no is gone"]
