"""The cut sets of a model that is too large for its graph are those that the graph would give."""

import math

import pytest
from random_systems import random_racks, random_system
from support import INF, close, seeds

import asna
from asna.studies.cut_sets import compute


def by_members(study):
    return {(own.criterion, str(own.members)): own.probability.value for own in study.sets}


@pytest.mark.slow
@seeds(20)
@pytest.mark.parametrize("draw", [random_system, random_racks])
def test_random_systems_have_the_sets_of_their_graphs(draw, seed, monkeypatch, always_reduced):
    monkeypatch.setattr(compute, "_MOST_GRAPH_STATES", 1)
    text = draw(seed)
    model = asna.parse(text)
    when = None if "failure" in text else ["out >= 2", "out = 1 or out = 3"][seed % 2]
    try:
        whole = by_members(model.cutsets([0.7, INF], when=when, whole=True))
    except asna.UsageError:
        with pytest.raises(asna.UsageError):
            model.cutsets([0.7, INF], when=when)
        return
    found = by_members(model.cutsets([0.7, INF], when=when))
    assert found.keys() == whole.keys()
    for key, probability in whole.items():
        assert found[key] == close(probability, rel=2e-8)


@pytest.mark.slow
def test_forty_pairs_in_series_share_the_unavailability():
    model = asna.parse("""state up[80] = true
        event fail[i in 1..80] rate 0.01 when up[i] -> up[i] := false
        event mend[i in 1..80] rate 0.09 when not up[i] -> up[i] := true""")
    study = model.cutsets(when="any(k in 1..40: not up[k] and not up[40 + k])")
    assert len(study.sets) == 40
    for cut_set in study.sets:
        assert cut_set.probability.value == close([-math.expm1(40 * math.log1p(-0.01)) / 40])
