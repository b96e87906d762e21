"""Playing the worker and the passing of time."""

from django.utils import timezone

from claims import tasks
from claims.events.dispatcher import dispatcher
from claims.events.endpoints import endpoint_save
from claims.models import EventDelivery


def sweep():
    tasks.events_sweep()
    assert dispatcher().wait_idle(60)


def sweep_later():
    """A sweep once every wait and lease has run out."""
    EventDelivery.objects.exclude(next_attempt_at=None).update(next_attempt_at=timezone.now())
    sweep()


def edit(receiver, actor, same_payer=False, **changes):
    for name, value in changes.items():
        setattr(receiver.endpoint, name, value)
    endpoint_save(endpoint=receiver.endpoint, same_payer=same_payer, actor=actor)


def switch(old, new, admin):
    edit(old, admin, pays=False)
    edit(new, admin, pays=True)
