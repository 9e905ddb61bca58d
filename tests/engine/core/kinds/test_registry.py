import inspect

import pytest

from vapar.engine.core.kinds import registry
from vapar.patches.voice_kinds import VOICE_KINDS

REQUIRED = {
    "start": "state note model random scratch",
    "render": "state note model scratch out",
}
OPTIONAL = {
    "prepare": "scratch",
    "join": "state note model",
    "add_noise": "state sums left_gain right_gain",
    "needs_job": "state note model",
    "request": "state note model elapsed_s ahead_s job",
    "decode": "job_addresses scratch",
    "apply_result": "state note job ticks",
}


@pytest.mark.parametrize("kind", registry.KINDS, ids=lambda kind: kind.NAMES[0])
def test_every_kind_has_the_same_interface(kind):
    expected = REQUIRED | {name: each for name, each in OPTIONAL.items() if hasattr(kind, name)}
    found = {name: " ".join(inspect.signature(getattr(kind, name)).parameters) for name in expected}
    assert found == expected
    index = registry.KINDS.index(kind)
    assert registry.has_noise.py_func(index) == hasattr(kind, "add_noise")
    job_members = {hasattr(kind, name) for name in ("Job", "request", "decode", "apply_result")}
    assert job_members == {registry.has_jobs.py_func(index)}


def test_every_voice_that_a_patch_can_name_has_exactly_one_kind():
    assert sorted(name for kind in registry.KINDS for name in kind.NAMES) == sorted(VOICE_KINDS)
    for name, row in VOICE_KINDS.items():
        assert hasattr(registry.KINDS[registry.index_of(name)], "pack") == bool(row.model_kinds)
