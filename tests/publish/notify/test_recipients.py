"""Nothing is sent here: the URLs are only taken apart."""

import hashlib

import pytest

from monitor.plant.settings import Route
from monitor.plant.system.secrets import Secret
from monitor.publish.notify.messages import Notice, Unsent
from monitor.publish.notify.recipients import owed, recipients


def of(tmp_path, url):
    (tmp_path / "url").write_text(url)
    return recipients(Route(name="shift", url=Secret("notify.shift.url_file", file=tmp_path / "url")))


@pytest.mark.parametrize(
    ("url", "names"),
    [
        ("json://127.0.0.1/token", [""]),
        ("ntfy://127.0.0.1/secret-one/secret-two?mode=private", ["recipient 1", "recipient 2"]),
        (
            "mailto://127.0.0.1?from=w@plant.test&to=Lab <a@plant.test>,b@plant.test",
            ["a@plant.test", "b@plant.test"],
        ),
        ("mailto://127.0.0.1?from=w@plant.test&to=a@plant.test&cc=a@plant.test", [""]),
        ("mailto://127.0.0.1?from=w@plant.test&cc=a@plant.test", ["w@plant.test", "a@plant.test"]),
    ],
)
def test_each_target_is_a_recipient_and_only_mail_addresses_are_shown(tmp_path, url, names):
    assert [recipient.name for recipient in of(tmp_path, url)] == names


def test_a_recipient_keeps_its_key_when_another_leaves(tmp_path):
    url = "mailto://127.0.0.1?from=w@plant.test&to="
    three, two = (of(tmp_path, url + ",".join(f"{n}@plant.test" for n in names)) for names in ("abc", "bc"))
    assert [recipient.key for recipient in three[1:]] == [recipient.key for recipient in two]


def test_a_text_message_has_160_characters_and_no_title(tmp_path):
    first, second = of(tmp_path, f"twilio://AC{'a' * 32}:{'b' * 32}@15550100000/15550100001/15550100002")
    assert (first.capacity.body, first.capacity.title, len(second.service)) == (160, 0, 1)


MAIL = "mailto://127.0.0.1?from=w@plant.test&to="
TWILIO = f"twilio://AC{'a' * 32}:{'b' * 32}@15550100000"
PHONES_AND_A_GROUP = "smseagle://token@127.0.0.1/15550100001/15550100002/%23night"


def test_each_mail_has_the_login_server_and_options_as_written(tmp_path):
    url = "mailtos://127.0.0.1:2525?user=w@plant.test&pass=a%26b&reply=r@plant.test&verify=no&+X-Line=L1"
    found = of(tmp_path, url + "&from=w@plant.test&to=Lab <a@plant.test>&cc=b@plant.test&bcc=c@plant.test")
    assert [one.name for one in found] == ["a@plant.test", "b@plant.test", "c@plant.test"]
    for mail in (one.service for one in found):
        assert (mail.user, mail.password, mail.smtp_host, mail.port) == (
            "w@plant.test",
            "a&b",
            "127.0.0.1",
            2525,
        )
        assert (mail.secure_mode, mail.verify_certificate) == ("starttls", False)
        assert (mail.reply_to, mail.headers) == ({"r@plant.test"}, {"X-Line": "L1"})
        assert (len(mail.targets), mail.cc, mail.bcc) == (1, set(), set())


def test_phones_and_a_group_are_sent_whole(tmp_path):
    (whole,) = of(tmp_path, PHONES_AND_A_GROUP)
    assert (len(whole.service.target_phones), whole.service.target_groups) == (2, ["night"])


@pytest.mark.parametrize(
    ("url", "count"),
    [
        ("onesignal://app@key/%23segment/player", 1),
        ("postmark://token@plant.test/a@plant.test?from=w@plant.test", 1),
        ("mastodon://token@127.0.0.1/@day/@night", 1),
        ("d7sms://token@15550100001/15550100002?batch=yes", 1),
        ("d7sms://token@15550100001/15550100002", 2),
        ("mailgun://w@plant.test/key/a@plant.test/b@plant.test?cc=c@plant.test", 1),
        ("mailgun://w@plant.test/key/a@plant.test/b@plant.test", 2),
        ("ntfy://127.0.0.1/one/two?mode=private&xtags=warning,factory", 2),
    ],
)
def test_a_service_is_split_only_along_its_one_list_of_targets(tmp_path, url, count):
    assert len(of(tmp_path, url)) == count


@pytest.mark.parametrize(
    "url",
    [
        MAIL.replace("?", "/nobody?") + "a@plant.test",
        MAIL + "a@plant.test&cc=nobody",
        TWILIO + "/15550100001/555",
    ],
)
def test_a_target_that_the_service_cannot_read_is_a_recipient_that_fails(tmp_path, url):
    good, bad = of(tmp_path, url)
    assert (good.valid, bad.name) == (True, "recipient 2")
    assert "check its spelling" in bad.send(None)


def key_in_0_2(target):
    return hashlib.sha256(f"0/{target}".encode()).hexdigest()[:8]


def debt(*texts):
    return Unsent(tuple(map(Notice, texts)))


@pytest.mark.parametrize(
    ("url", "stored", "expected"),
    [
        (MAIL + "a@plant.test,b@plant.test", {"b@plant.test": "x"}, ["", "x"]),
        (MAIL + "Lab <a@plant.test>,b@plant.test", {"Lab:a@plant.test": "x"}, ["x", ""]),
        (MAIL + "a@plant.test&cc=Lab <b@plant.test>", {"b@plant.test": "x"}, ["", "x"]),
        (MAIL + "a@plant.test", {"": "x"}, ["x"]),
        (TWILIO + "/15550100001/15550100002", {"+15550100002": "x"}, ["", "x"]),
        (PHONES_AND_A_GROUP, {"15550100001": "xy", "15550100002": "yz"}, ["xyz"]),
        (MAIL + "a@plant.test,b@plant.test", {"spelled otherwise": "x"}, ["x", "x"]),
    ],
)
def test_what_release_0_2_owed_is_still_owed(tmp_path, url, stored, expected):
    unsent = {key_in_0_2(target): debt(*texts) for target, texts in stored.items()}
    assert list(owed(of(tmp_path, url), unsent).values()) == [debt(*texts) for texts in expected]


def test_the_last_recipient_left_is_owed_its_own_news_and_no_others(tmp_path):
    first, second = of(tmp_path, MAIL + "a@plant.test,b@plant.test")
    unsent = {first.key: debt("x"), second.key: debt("y")}
    assert list(owed(of(tmp_path, MAIL + "b@plant.test"), unsent).values()) == [debt("y")]


@pytest.mark.parametrize(
    ("lists", "left_out"),
    [
        ("to=a@plant.test;b@plant.test;c@plant.test", 2),
        ("to=a@plant.test&cc=b@plant.test;c@plant.test", 1),
        ("to=a@plant.test&to=b@plant.test", 1),
        ("to=a@plant.test,b.plant.test", 1),
        ("to=a@plant.test,Day%20Shift%20<B@Plant.test>&bcc=c%2Bd@plant.test", 0),
        ("to=a@plant.test,o'e@plant.test", 1),  # it would go to e@plant.test
        ("to=a@plant.test;reply=r@plant.test", 0),
    ],
)
def test_a_mail_address_that_apprise_passes_over_is_a_recipient_that_fails(tmp_path, lists, left_out):
    found = of(tmp_path, f"mailto://127.0.0.1:2525?from=w@plant.test&{lists}")
    assert sum(not one.valid for one in found) == left_out
