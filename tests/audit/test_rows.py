import pytest
from django.apps import apps
from django.db.models import Model, signals

from audit.rows import assign, row_new
from claims.models import Event, Release, Reply

OURS = [model for model in apps.get_models() if model._meta.app_label in ("audit", "mailsec", "claims", "reviewqueue")]


@pytest.mark.parametrize("model", OURS)
def test_a_new_row_is_what_the_model_would_make(model):
    ours, djangos = row_new(model), model()
    made = {field.attname for field in model._meta.concrete_fields if callable(field.default) and field.has_default()}

    assert model.__init__ is Model.__init__
    assert not any(signal.has_listeners(model) for signal in (signals.pre_init, signals.post_init))
    assert (vars(ours).keys(), ours._state.adding) == (vars(djangos).keys(), True)
    for name in vars(ours).keys() - {"_state"}:
        mine, theirs = vars(ours)[name], vars(djangos)[name]
        assert type(mine) is type(theirs) if name in made else mine == theirs


def test_rows_share_no_default():
    assert row_new(Event).pk != row_new(Event).pk
    assert row_new(Reply).findings is not row_new(Reply).findings


def test_a_relation_is_set_from_both_ends_without_a_query():
    reply = Reply(pk=7)

    release = row_new(Release, reply=reply)

    assert (release.reply_id, release.reply, reply.release is release) == (7, reply, True)
    assert assign(Reply(claim_id=3), claim=None).claim_id is None


def test_a_name_that_is_no_field_is_refused():
    with pytest.raises(TypeError, match="outcom"):
        row_new(Reply, outcom="accepted")
