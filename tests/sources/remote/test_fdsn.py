"""FDSN as its specification and the big centres have it, against local servers."""

import logging
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codawatch import SettingsError
from codawatch.config.days import to_day
from codawatch.config.digest import digest
from codawatch.config.loading import load
from codawatch.sources.opening import open_remote
from codawatch.sources.places import SourceError
from codawatch.sources.remote import service
from codawatch.sources.remote.dataselect import TOKEN, token_url
from codawatch.sources.remote.web import Reply, is_same_server, retry_after_s
from support.project import POSITIONS, day, trace
from support.services import FdsnServer, certificate, inventory

pytestmark = pytest.mark.quick

FIRST, A, B = to_day(day(0)), "XX.A..BHZ", "XX.B..BHZ"
DAYS = range(FIRST, FIRST + 1)
GOOD, OLD = (f"-----BEGIN PGP MESSAGE-----\n\n{word}xyzzy\n-----END PGP MESSAGE-----\n" for word in ("good", "old"))
REDIRECTS = (301, 302, 303, 307, 308)


def centre(**options):
    server = FdsnServer(inventory(POSITIONS), [trace(name, 0) for name in "AB"], **options)
    server.restricted = {"A"}
    return server


@pytest.fixture
def server():
    with centre() as server:
        yield server


@pytest.fixture
def other():
    with centre() as server:
        yield server


@pytest.fixture
def secure(tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(path := certificate(tmp_path / "stand-in.pem")))
    with centre(certificate=path) as server:
        yield server


@pytest.fixture
def account(monkeypatch):
    monkeypatch.setenv("CODAWATCH_FDSN_USER", FdsnServer.LOGIN[0])
    monkeypatch.setenv("CODAWATCH_FDSN_PASSWORD", FdsnServer.LOGIN[1])


@pytest.fixture
def token(server, tmp_path, monkeypatch):
    server.tokens = {GOOD: True, OLD: False}
    (path := tmp_path / "eidatoken").write_text(GOOD)
    monkeypatch.setenv(TOKEN, str(path))
    return path


@pytest.fixture
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(service, "time", type("Clock", (), {"sleep": staticmethod(waits.append)}))
    return waits


def remote(server, retries=2, path=""):
    source = {"kind": "fdsn", "provider": server.url + path, "select": "XX"}
    return open_remote(load({"source": source, "cluster": {"retries": retries, "retry_delay_s": 0.001}}))


def methods(server):
    return [path.rpartition("/")[2] for path, _, _ in server.heard]


def overheard(server):
    return [heard for heard in server.heard if heard[1] or heard[2]]


def test_a_token_is_exchanged_once_and_again_when_its_login_lapses(server, token, caplog):
    caplog.set_level(logging.DEBUG)
    client = remote(server)
    assert client.fetch(A, FIRST).files == client.fetch(A, FIRST).files != {}
    assert methods(server).count("auth") == 1
    server.logins.clear()
    assert client.fetch(A, FIRST).files
    assert methods(server).count("auth") == 2
    assert "goodxyzzy" not in caplog.text
    assert "secret-xyzzy" not in caplog.text


@pytest.mark.parametrize(("text", "said"), [(OLD, "has expired"), (GOOD.replace("good", "forged"), "is not valid")])
def test_a_token_that_is_refused_is_named_but_not_shown(server, token, text, said):
    client = remote(server)
    assert client.fetch(A, FIRST).files
    token.write_text(text)
    server.logins.clear()
    with pytest.raises(SettingsError, match=f"token {said}.*{TOKEN}") as refusal:
        client.fetch(A, FIRST)
    assert "xyzzy\n" not in str(refusal.value)
    assert "PGP" not in str(refusal.value)
    token.write_text(GOOD)
    assert client.fetch(A, FIRST).files


def test_what_is_no_token_file_is_named_and_never_sent(server, token, monkeypatch):
    token.write_text("password xyzzy")
    for value, said in ((token, "is no EIDA token"), (f"{token}-xyzzy", "cannot be read"), (GOOD, "holds a token")):
        monkeypatch.setenv(TOKEN, str(value))
        for step in (remote(server).probe, lambda: remote(server).fetch(A, FIRST)):
            with pytest.raises(SettingsError, match=said) as refusal:
                step()
            assert "xyzzy" not in str(refusal.value)
    assert overheard(server) == []


def test_a_token_is_not_shown_to_a_centre_that_takes_none(other, token):
    assert remote(other).fetch(B, FIRST).files
    assert "takes no EIDA token" in remote(other).fetch(A, FIRST).refusal
    assert overheard(other) == []


@pytest.mark.parametrize("status", REDIRECTS)
def test_a_token_is_never_redirected_to_another_server(server, other, token, status):
    server.moved = {"/auth": (status, other.url)}
    with pytest.raises((SettingsError, SourceError), match="EIDA token"):
        remote(server, retries=0).fetch(A, FIRST)
    assert overheard(other) == []


def test_a_token_follows_its_own_server_to_https(server, secure, token):
    server.moved, secure.tokens = {"": (308, secure.url)}, server.tokens
    assert remote(server).fetch(A, FIRST).files
    assert str(token_url(httpx.URL("http://eida.example/auth"))) == "https://eida.example/auth"


def test_new_credentials_ask_again_and_old_stores_do_not(server, token, monkeypatch):
    with_token = remote(server).signature()
    monkeypatch.delenv(TOKEN)
    assert with_token != remote(server).signature() == digest(server.url, False)


@pytest.mark.parametrize("status", REDIRECTS)
def test_credentials_follow_a_redirect_only_on_their_own_server(server, other, account, status):
    server.moved = {"": (status, "/new")}
    assert remote(server).fetch(A, FIRST).files
    assert remote(server).station_xml(DAYS)
    server.moved = {"": (status, other.url)}
    assert f"redirected to {other.url}" in remote(server).fetch(A, FIRST).refusal
    assert remote(server).fetch(B, FIRST).files
    assert overheard(other) == []


def test_credentials_go_up_to_https_and_never_down(server, other, secure, account):
    server.moved = {"": (301, secure.url)}
    assert remote(server).fetch(A, FIRST).files
    secure.moved = {"": (302, other.url)}
    assert f"redirected to {other.url}" in remote(secure).fetch(A, FIRST).refusal
    assert overheard(other) == []


@pytest.mark.parametrize(
    ("url", "same"),
    [
        ("https://A.example:443/x", True),
        ("http://a.example/", False),
        ("https://b.a.example/", False),
        ("https://a.example.b.example/", False),
        ("https://a.example@b.example/", False),
        ("https://a.example:8443/", False),
    ],
)
def test_which_addresses_are_the_same_server(url, same):
    assert is_same_server(httpx.URL("https://a.example/fdsnws"), httpx.URL(url)) == same


def test_a_loop_of_redirects_is_a_failure(server, other):
    server.moved, other.moved = {"": (307, other.url)}, {"": (302, server.url)}
    with pytest.raises(SourceError, match="redirects in a loop"):
        remote(server, retries=0).fetch(B, FIRST)
    assert len(server.heard) + len(other.heard) == 11


def test_retry_after_is_honoured_in_seconds_and_as_a_date(server, waits):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=200), usegmt=True)
    server.faults = [(429, "42"), (503, soon), (429, "whenever")]
    assert remote(server, retries=3).fetch(B, FIRST).files
    assert (waits[0], 100 < waits[1] <= 200, waits[2] < 0.01) == (42, True, True)


def test_retry_after_holds_for_the_next_part_and_has_a_bound(server, waits):
    client, server.faults = remote(server, retries=0), [(429, "200")]
    with pytest.raises(SourceError, match=r"HTTP 429: Too Many Requests Slow down$"):
        client.fetch(B, FIRST)
    assert client.fetch(B, FIRST).files
    assert 100 < waits.pop() <= 200

    client, server.faults, server.requests = remote(server), [(503, "7200")], []
    for _ in range(3):
        with pytest.raises(SourceError, match=r"no request in the next 1[12]\d minutes"):
            client.fetch(B, FIRST)
    assert (waits, len(server.requests)) == ([], 1)


@given(st.datetimes(datetime(1999, 1, 1), datetime(2060, 1, 1)), st.integers(-9999, 9999), st.text())
def test_retry_after_counts_from_the_servers_clock(sent, seconds, junk):
    for layout in ("%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y"):
        until = (sent + timedelta(seconds=seconds)).strftime(layout)
        assert retry_after_s(until, sent.strftime(layout)) == max(0, seconds)
    assert retry_after_s(junk, junk) >= 0


@given(st.binary(), st.sampled_from([b"", b"<html>"]))
def test_a_servers_words_are_one_short_printable_line_without_secrets(body, start):
    words = Reply(400, start + b"no horse-xyzzy here\n" + body).words(["horse-xyzzy"])
    assert words.startswith("HTTP 400: no *** here")
    assert words.isprintable()
    assert len(words) <= 250


@pytest.mark.parametrize("status", [400, 404])
def test_geonet_is_asked_in_the_ways_that_it_knows(server, status, request):
    server.lacks_queryauth = status
    assert b'code="B"' in remote(server).station_xml(DAYS)
    request.getfixturevalue("account")
    client = remote(server)
    assert client.fetch(B, FIRST).files
    server.heard.clear()
    assert client.fetch(B, FIRST + 9).files == {}
    assert "takes no credentials" in client.fetch(A, FIRST).refusal
    assert methods(server) == ["query", "query"]


def test_a_passing_404_does_not_turn_the_credentials_off(server, account):
    server.faults = [404]
    assert remote(server).fetch(A, FIRST).files
    assert "query" not in methods(server)


@pytest.mark.parametrize("signed_in", [False, True])
def test_a_400_is_asked_once_and_told_in_the_servers_words(server, signed_in, request):
    if signed_in:
        request.getfixturevalue("account")
    server.malformed = {"B"}
    refusal = remote(server).fetch(B, FIRST).refusal
    assert refusal == f"{service.REJECTED} by {server.url} (HTTP 400: Bad Request Invalid station code: B)"
    assert len(server.requests) == 1


def test_401_and_403_tell_who_is_shut_out(server, request):
    server.faults = [401]
    for channel in (B, A):
        assert f"CODAWATCH_FDSN_PASSWORD, or {TOKEN}" in remote(server).fetch(channel, FIRST).refusal
    request.getfixturevalue("account")
    server.faults = [403]
    assert remote(server).fetch(A, FIRST).refusal == "restricted, and closed to this user"


def test_verticals_by_dip_and_spelled_out_codes_are_listed(server):
    for name, code in (("B", "BH3"), ("C", "BDH"), ("D", "BHN")):
        next(station for station in server.stations[0] if station.code == name)[0].code = code
    source = {"kind": "fdsn", "provider": server.url, "select": ["XX", "BDH"]}
    listed = open_remote(load({"source": source})).station_xml(DAYS)
    assert [code in listed for code in (b'"BHZ"', b'"BH3"', b'"BDH"', b'"BHN"')] == [True, True, True, False]


def test_an_address_may_end_in_fdsnws_and_a_wrong_one_is_named(server):
    assert remote(server, path="/fdsnws/").station_xml(DAYS)
    with pytest.raises(SourceError, match=r"HTTP 404; source\.provider"):
        remote(server, path="/portal").station_xml(DAYS)
