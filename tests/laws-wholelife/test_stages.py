"""What the laws of stages are shipped for: closeness for their size, and a sound tail."""

import numpy as np
import pytest

import mortkit
from national import invented, schedules
from support import needs_outside

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
NAMES = ["stages-7", "stages-9", "stages-12"]


def is_sound(curve):
    q = curve.q(np.arange(80, 121))
    return (np.diff(q) >= 0).all() and 0.3 <= q[20] <= 0.55 and 0.35 <= q[30] <= 0.85


def test_the_name_gives_the_size_and_no_parameter_is_held():
    for law in map(mortkit.law, NAMES):
        assert law.name == f"stages-{law.constants}" == f"stages-{len(law.parameters)}"


@pytest.mark.parametrize("name", NAMES)
def test_the_tail_is_sound_and_the_components_add_up(name):
    curve = mortkit.fit(name, invented()[-1], ages=(0, 100)).curve
    assert is_sound(curve)
    parts = [
        part(**{name: curve.parameters[name] for name in part.parameters}).hazard(40)
        for part in curve.law.components.values()
    ]
    assert sum(parts) == pytest.approx(curve.hazard(40))


def test_terms_crowd_no_list():
    terms = [law for law in mortkit.laws(unlisted=True) if law.stage]
    assert {law.stage for law in terms} == {"childhood", "youth", "middle-life", "old-age"}
    assert not set(terms) & set(mortkit.laws())


@needs_outside
def test_the_aims_are_met_over_all_eras():
    national = [data for (_, year, _), data in schedules().items() if year in range(1850, 2020, 20)]
    fits = {
        name: mortkit.fit_many(name, national, ages=(0, 100))
        for name in [*NAMES, "heligman-pollard", "pearson"]
    }
    mean = {name: np.exp(np.log([fit.deviance for fit in fits[name]]).mean()) for name in fits}
    assert mean["stages-7"] <= mean["heligman-pollard"]
    assert mean["stages-9"] <= 0.6 * mean["heligman-pollard"]
    assert mean["stages-12"] <= mean["pearson"]


@needs_outside
@pytest.mark.parametrize("name", NAMES)
def test_tails_are_sound_since_1960(name):
    modern = [data for (_, year, _), data in schedules().items() if year >= 1960][::3]
    fits = mortkit.fit_many(name, modern, ages=(0, 100))
    assert np.mean([is_sound(fit.curve) for fit in fits]) >= 0.95
