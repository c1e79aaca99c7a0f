"""The live page's server on a real socket: whom it answers, and whose orders it takes."""

import asyncio
import json

import aiohttp
import pytest

from rigs.live_page import Served


@pytest.fixture
def served():
    with Served() as page:
        yield page


def ask(work):
    async def in_session():
        async with aiohttp.ClientSession() as client:
            return await asyncio.wait_for(work(client), 30)

    return asyncio.run(in_session())


def get(url, **headers):
    async def work(client):
        async with client.get(url, headers=headers) as answer:
            return answer.status, answer.headers

    return ask(work)


def stop_over_a_socket(served, *before, **headers):
    """Returns once a frame tells of the stop."""

    async def work(client):
        async with client.ws_connect(f"{served.url}live", headers=headers) as socket:
            for text in (*before, json.dumps({"order": "stop"})):
                await socket.send_str(text)
            while "Ordered: Stop" not in await socket.receive_str():
                pass

    ask(work)


def test_it_listens_on_loopback_and_forbids_frames_and_outside_loads(served):
    assert served.listener.getsockname()[0] == "127.0.0.1"
    status, headers = get(served.url)
    policy = dict(rule.split(" ", 1) for rule in headers["Content-Security-Policy"].split("; "))
    assert status == 200 and policy["default-src"] == policy["frame-ancestors"] == "'none'"
    sources = {source[:8] for rule in policy.values() for source in rule.split()}
    assert sources == {"'none'", "'self'", "data:", "'sha256-"}
    assert [get(served.url + path)[0] for path in ("server.py", "%2e%2e/page.py")] == [404, 404]


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "localhost:9000"])
def test_its_own_page_is_obeyed_also_through_a_tunnel(served, host):
    host = host.format(served.port)
    stop_over_a_socket(served, Host=host, Origin=f"http://{host}")
    assert {(robot, text.split()[0]) for robot, text in served.sent} == {
        (robot, "stop") for robot in range(3)
    }


@pytest.mark.parametrize(
    "origin", [None, "null", "http://other.test", "http://127.0.0.1:1", "http://127.0.0.1:{}.test"]
)
def test_another_sites_page_cannot_connect(served, origin):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        stop_over_a_socket(served, **({"Origin": origin.format(served.port)} if origin else {}))
    assert served.sent == []


@pytest.mark.parametrize("name", ["other.test", "localhost.other.test", "127.0.0.1.other.test"])
def test_a_site_whose_name_leads_to_this_machine_gets_nothing(served, name):
    host = f"{name}:{served.port}"
    assert get(served.url, Host=host)[0] == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        stop_over_a_socket(served, Host=host, Origin=f"http://{host}")
    assert served.sent == []


def test_nonsense_from_the_page_does_not_keep_a_stop_from_working(served):
    nonsense = ["", "[" * 1000, "7", '{"order": []}', '{"order": "send", "at": [NaN, 0]}']
    steps = [7, {}, {"form": 7}, {"form": {"at": [float("nan"), 0]}}]
    requests = [{"order": "step", "step": step, "clock": 1e999} for step in steps]
    requests += [{"order": "start", "clock": clock} for clock in (None, "now", float("nan"))]
    requests += [{"order": "start", "leaveOut": [[]], "clock": 10**400}]
    nonsense += [json.dumps(each | {"preview": is_so}) for each in requests for is_so in (0, 1)]
    stop_over_a_socket(served, *nonsense, Origin=served.url.rstrip("/"))
    assert {text.split()[0] for _, text in served.sent} == {"stop"}


@pytest.fixture
def shared():
    with Served(host="127.0.0.2") as page:
        yield page


def test_with_a_host_the_printed_link_has_a_new_secret_and_works(shared):
    origin, secret = shared.url.rstrip("/").rsplit("/", 1)
    assert origin == f"http://127.0.0.2:{shared.port}" and len(secret) > 20
    with Served(host="127.0.0.2") as other:
        assert secret not in other.url
    assert get(shared.url)[0] == get(shared.url + "page.js")[0] == 200
    stop_over_a_socket(shared, Origin=origin)
    assert len(shared.sent) >= 3


def test_without_the_secret_nothing_is_seen_or_ordered(shared):
    link = shared.url
    origin, secret = link.rstrip("/").rsplit("/", 1)
    for wrong in ("", f"{secret[:-1]}/", f"{secret}x/", f"{secret.swapcase()}/", "é/"):
        shared.url = f"{origin}/{wrong}"
        assert {get(shared.url + name)[0] for name in ("", "page.js", "live")} == {403}
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            stop_over_a_socket(shared, Origin=origin)
    assert shared.sent == []


def test_the_secret_does_not_lift_the_cross_site_guards(shared):
    host = f"other.test:{shared.port}"
    assert get(shared.url, Host=host)[0] == 403
    for headers in ({"Origin": "http://other.test"}, {"Host": host, "Origin": f"http://{host}"}):
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            stop_over_a_socket(shared, **headers)
    assert shared.sent == []
