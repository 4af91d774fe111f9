"""Servers that call a value good when it is not the one that was asked for, or not fresh."""

import asyncio

import pytest
from asyncua import ua

from monitor.protocols.driver import DeviceFault
from tests.support.collecting import reading, values
from tests.support.odd_opcua import NAMESPACES

MODES = pytest.mark.parametrize("mode", ["poll", "subscribe"])


@MODES
async def test_namespaces_that_are_renumbered_within_a_session_give_no_other_value(odd, mode, clock):
    source = odd.set("twin", 111.0)
    odd.set("twin", 999.0, namespace=3)
    async with reading(odd.device(mode=mode, scan=0.1), [source], clock) as reader:
        assert values(await reader.read()) == [111]
        odd.say(namespaces=NAMESPACES[::-1])
        odd.set("twin", 999.0)
        odd.set("twin", 111.0, namespace=3)
        await asyncio.sleep(0.2)
        assert values(await reader.read()) == [111]


@MODES
@pytest.mark.parametrize(
    ("said", "reason"),
    [
        ({"state": 6}, "state is CommunicationFault"),
        ({"level": 1}, "without data"),
        ({"level": 0}, "maintenance"),
    ],
)
async def test_a_server_that_says_it_has_no_data_is_not_believed_meanwhile(odd, mode, said, reason, clock):
    async with reading(odd.device(mode=mode), [odd.set("speed", 1.0)], clock) as reader:
        assert values(await reader.read()) == [1]
        odd.say(**said)
        with pytest.raises(DeviceFault, match=reason):
            await reader.read()
        odd.reset()
        assert values(await reader.read()) == [1]


async def test_a_degraded_server_is_noticed_and_a_service_level_can_be_ignored(odd, clock):
    source = odd.set("speed", 1.0)
    odd.say(level=100)
    async with reading(odd.device(), [source], clock) as reader:
        assert "degraded" in (await reader.read()).notice
    odd.say(level=0)
    async with reading(odd.device(ignore_service_level=True), [source], clock) as reader:
        assert values(await reader.read()) == [1]


def sample_slowly(response):
    response.Results[0].RevisedSamplingInterval = 60_000


def publish_slowly(response):
    response.Parameters.RevisedPublishingInterval = 60_000


@pytest.mark.parametrize(
    ("kind", "revise"),
    [(ua.CreateMonitoredItemsResponse, sample_slowly), (ua.CreateSubscriptionResponse, publish_slowly)],
)
async def test_a_node_that_a_subscription_would_tell_of_too_seldom_is_polled(odd, kind, revise, clock):
    def keep_quiet(response):
        for notification in response.Parameters.NotificationMessage.NotificationData:
            for item in notification.MonitoredItems:
                item.Value = ua.DataValue(ua.Variant(100.0))

    odd.alter(kind, revise)
    odd.alter(ua.PublishResponse, keep_quiet)
    async with reading(odd.device(mode="subscribe", scan=0.1), [odd.set("speed", 100.0)], clock) as reader:
        assert "every 60 s, so" in (await reader.read()).notice
        odd.set("speed", 200.0)
        await asyncio.sleep(0.3)
        assert values(await reader.read()) == [200]


@MODES
async def test_a_forced_value_is_told_apart(odd, mode, clock):
    sources = [odd.set("speed", 1.0), odd.set("width", 8.0, status="GoodLocalOverride")]
    async with reading(odd.device(mode=mode), sources, clock) as reader:
        answer = await reader.read()
    assert (values(answer), answer.forced) == ([1, 8], {1})
