"""Multi in a host of our own, which does what VST3 allows and the other two never do."""

import numpy as np
import pytest
from bare_host import BareHost
from signals import LATENCY, match_db, phrase


@pytest.fixture
def host():
    host = BareHost()
    yield host
    host.close()


@pytest.mark.parametrize("way", ["deactivated", "null channels", "null list", "no channels", "left out"])
def test_stems_whose_outputs_are_off_go_to_the_main_one(host, way):
    host.start(outputs_on=2, way=way)
    outputs = host.play(phrase())[:, :, LATENCY:]
    assert match_db(phrase(), outputs.sum(axis=0)) > 100
    assert np.abs(outputs[1]).max() > 0.01


def test_the_tail_is_known_before_the_first_block(host):
    host.start()
    assert host.tail() >= LATENCY


def test_the_controller_holds_a_value_that_is_set_between_blocks_until_the_next(host):
    host.start()
    host.set(host.bypass, 1.0)
    assert host.get(host.bypass) == 1.0
    host.play(phrase()[:, :64])
    assert host.get(host.bypass) == 0.0
