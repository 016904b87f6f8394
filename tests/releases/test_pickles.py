"""What a released commit pickled opens today, and old programs give the same numbers."""

import pickle
from functools import cache

import matplotlib.pyplot as plt
import pytest
from sklearn.base import clone

from .answers import answers, differences
from .conftest import RELEASES
from .corrections import corrections
from .objects import MODELS, RESULTS, rows
from .questions import questions

pytestmark = [
    pytest.mark.slow,
    # A program that gets a new warning still works, and the samples here are tiny.
    pytest.mark.filterwarnings("ignore::skfavar.exceptions.SkfavarWarning"),
]
NAMES = [*MODELS, *RESULTS]


def stored(release, name, kind="pickles"):
    if name not in release[kind]:
        pytest.skip(f"the release has no {name}")
    return pickle.loads(release[kind][name])


def gaps_of(release, name, thing):
    return differences(answers(questions(name, thing)), release["answers"][name])


@pytest.fixture(scope="module")
def gaps(release):
    @cache
    def compare(stage, name):
        thing = stored(release, name)
        if stage == "anew":
            thing = clone(thing).fit(*rows(name)) if name in MODELS else RESULTS[name]()
        return gaps_of(release, name, thing)

    return compare


def assert_explained(found, commit, stage, name):
    known = corrections(RELEASES[RELEASES.index(commit) :])
    left = [path for path in found if not any(c.covers(stage, name, path) for c in known)]
    assert not left, "\n".join(f"{path}: {found[path]}" for path in left)


def test_every_public_class_is_in_a_pickle(release):
    assert release["in no pickle"] == []


def test_the_release_answered_every_question(release):
    """A question that is put wrongly would compare nothing."""
    asked = [pair for found in release["answers"].values() for pair in found.items()]
    refused = [(question, answer) for question, answer in asked if isinstance(answer, str)]
    answered = {question for question, answer in asked if not isinstance(answer, str)}
    assert [pair for pair in refused if pair[0] not in answered] == []
    assert [p for p in refused if not p[1].startswith(("ValueError", "AttributeError"))] == []


@pytest.mark.parametrize("name", NAMES)
def test_a_pickle_gives_the_same_numbers(gaps, commit, name):
    assert_explained(gaps("opened", name), commit, "opened", name)


@pytest.mark.parametrize("name", NAMES)
def test_a_refitted_clone_or_a_new_run_gives_the_same_numbers(gaps, commit, name):
    assert_explained(gaps("anew", name), commit, "anew", name)


@pytest.mark.parametrize("name", MODELS)
def test_an_unfitted_pickle_can_be_fitted(release, commit, name):
    model = stored(release, name, "unfitted").fit(*rows(name))
    assert_explained(gaps_of(release, name, model), commit, "anew", name)


@pytest.mark.parametrize("kind", ["pickles", "unfitted"])
@pytest.mark.parametrize("name", MODELS)
def test_an_estimator_has_all_of_todays_parameters(release, name, kind):
    model, new = stored(release, name, kind), MODELS[name][0]
    assert repr(model.get_params()) == repr(new.get_params())
    assert repr(model) == repr(clone(model)) == repr(new)
    assert str(model)


@pytest.mark.parametrize("name", NAMES)
def test_a_pickle_prints_and_can_be_stored_again(release, name):
    thing = stored(release, name)
    again = pickle.loads(pickle.dumps(thing))
    assert repr(again) == repr(thing)
    assert str(again) == str(thing)
    if hasattr(thing, "_repr_html_"):
        assert thing._repr_html_()


def test_every_plot_of_every_class_is_drawn(release):
    drawn = set()
    for name in release["pickles"]:
        thing = stored(release, name)
        for question, ask in questions(name, thing).items():
            if question == "plot_pit" and "pit" not in thing.forecasts:
                with pytest.raises(ValueError, match="density=True"):
                    ask()
            elif question.startswith("plot") and (type(thing), question) not in drawn:
                assert ask() is not None
                plt.close("all")
                drawn.add((type(thing), question))
    assert drawn


def test_every_correction_explains_a_difference(release, gaps, commit):
    found = [
        (stage, name, path)
        for stage in ("opened", "anew")
        for name in release["pickles"]
        for path in gaps(stage, name)
    ]
    idle = [
        (stage, correction)
        for correction in corrections([commit])
        for stage in correction.stages
        if not any(correction.covers(*gap) for gap in found if gap[0] == stage)
    ]
    assert idle == []
