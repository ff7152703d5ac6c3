import pytest

import qbt_fast
from qbt_fast import evaluation, methods, plots


@pytest.mark.parametrize("name", qbt_fast.__all__)
def test_every_public_name_is_documented(name):
    public = getattr(qbt_fast, name)
    assert public.__name__ == name
    assert public.__doc__


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(qbt_fast, "np")


@pytest.mark.parametrize("name", methods.TABLE)
def test_the_table_agrees_with_each_method(name):
    method, kind = methods.named(name), methods.TABLE[name][0]
    assert (method.name, method.accepts[0].__name__.lower()) == (name, kind)
    assert getattr(qbt_fast, type(method).__name__, type(method))() == method
    assert set(getattr(method, "stored", ())) <= set(methods.stored_encodings())


def test_no_released_name_is_lost():
    released = """
        Clip Hum Index Match Matches Notes QbtError QbtWarning Song Taps
        indexed_clip search search_many sliding_kurtosis quebex_distance
        TempoFollowing KeyFollowing Likeness Quebex
        SmithWaterman JangDtw Dtw Ladtw Ls Lals Repred PiS Repscad Contour
        smith_waterman jang_dtw dtw ladtw ls lals repred pi_s repscad contour
        Evaluation Outcome evaluate plot_match plot_onsets
    """
    assert set(released.split()) <= {*qbt_fast.__all__, *evaluation.__all__, *plots.__all__}
