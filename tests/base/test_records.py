import numpy as np

import vapar.cli
import vapar.control.follower.follower  # noqa: F401
from vapar.base.jit import Floats, Record, Records, address_of, array, new_record, scalar


class Filter(Record):
    gain: float = scalar(np.float32)
    is_on: bool


class Bank(Record, cache_aligned=True):
    filters: Records[Filter] = array(Filter, 2)


class Channel(Record):
    index: int
    bank: Bank
    table: Floats = array(np.float32, 2, 3)


class PannedChannel(Channel):
    pan: float


def offsets(declaration):
    """Return the offset in bytes of each field of a record."""
    return {name: offset for name, (_, offset) in declaration.dtype.fields.items()}


def declarations(base=Record):
    """Yield every record class that has been declared."""
    for subclass in base.__subclasses__():
        yield subclass
        yield from declarations(subclass)


def test_fields_lie_in_order_at_their_own_alignment():
    assert offsets(Filter) == {"gain": 0, "is_on": 8}
    assert offsets(Channel) == {"index": 0, "bank": 64, "table": 128}
    assert [each.dtype.itemsize for each in (Filter, Bank, Channel)] == [16, 64, 192]


def test_a_subclass_appends_its_fields():
    assert offsets(PannedChannel) == offsets(Channel) | {"pan": 152}


def test_a_new_record_is_zeroed_and_aligned_and_its_fields_are_attributes():
    channel = new_record(Channel)
    assert address_of(channel) % 64 == 0
    assert channel.table.shape == (2, 3)
    assert not channel.table.any()
    channel.bank.filters[1].gain = 0.5
    assert channel.bank.filters["gain"].tolist() == [0, 0.5]


def test_no_field_has_a_name_that_numpy_would_hide():
    """In Python, `record.size` is NumPy's own attribute, while a kernel would read the field."""
    records = [each for each in declarations() if each.__module__.startswith("vapar.")]
    assert len(records) > 80
    hidden = set(dir(np.record))
    assert [(each, name) for each in records for name in each.dtype.names if name in hidden] == []
