import pytest

import qbt_fast
from qbt_fast import methods


@pytest.mark.parametrize("name", qbt_fast.__all__)
def test_every_public_name_is_documented(name):
    public = getattr(qbt_fast, name)
    assert public.__name__ == name
    assert public.__doc__


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(qbt_fast, "np")


@pytest.mark.parametrize("name", methods.TABLE)
def test_the_table_agrees_with_each_method(name):
    method, (kind, representation, _, _) = methods.named(name), methods.TABLE[name]
    assert method.representation == representation
    assert (method.name, method.accepts[0].__name__.lower()) == (name, kind)
    assert getattr(qbt_fast, type(method).__name__, type(method))() == method
    assert set(getattr(method, "stored", ())) <= set(methods.stored_encodings())
