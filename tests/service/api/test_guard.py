import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from eegsieve.service.api import limits
from support.service import serve_in_thread

TOKEN = "correct-horse-battery"
FRIEND = "http://localhost:8000"


@pytest.fixture(scope="module")
def service():
    with serve_in_thread(allowed_origins=[FRIEND], allowed_hosts=["lab-pc.test"]) as service:
        service.wait_for(state="streaming")
        yield service


@pytest.fixture(scope="module")
def locked():
    with (
        serve_in_thread(token=TOKEN, allowed_origins=[FRIEND]) as service,
        httpx.Client(base_url=service.url, trust_env=False, verify=False, timeout=60) as service.stranger,
    ):
        yield service


@pytest.mark.parametrize("origin", ["https://other.test", "null", "http://127.0.0.1:1", FRIEND + ".other.test"])
def test_a_page_from_another_site_can_neither_read_nor_arm(service, origin):
    assert service.http.get("/v1/status", headers={"Origin": origin}).status_code == 403
    assert service.http.patch("/v1/settings", json={"armed": True}, headers={"Origin": origin}).status_code == 403
    assert not service.status()["armed"]
    for path in ("/v1/eeg", "/v1/events"):
        with pytest.raises(InvalidStatus, match="403"):
            service.socket(path, origin=origin)


def test_another_site_may_link_to_the_page_but_not_frame_it_or_call_a_route(service):
    headers = {"Sec-Fetch-Site": "cross-site"}
    page = service.http.get("/", headers=headers)
    assert page.status_code == 200 and "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert service.http.get("/v1/sources", headers=headers).status_code == 403


def test_our_own_page_and_an_allowed_one_are_served(service):
    for origin in (service.url, FRIEND):
        assert service.socket("/v1/eeg", origin=origin).next()["type"] == "stream"
        answer = service.http.patch("/v1/settings", json={}, headers={"Origin": origin})
        assert answer.status_code == 200
    assert answer.headers["Access-Control-Allow-Origin"] == FRIEND


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((host, 200) for host in ("localhost:8765", "LOCALHOST", "[::1]:8765", "127.0.0.1", "lab-pc.test:8765")),
        *((host, 403) for host in ("other.test:8765", "localhost.other.test", "127.0.0.1.other.test", "[", "")),
    ],
)
def test_a_name_that_another_site_points_at_this_computer_is_refused(service, host, status):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert service.http.get("/v1/status", headers=headers).status_code == status


def test_every_route_but_the_health_check_needs_the_token(locked):
    paths = locked.stranger.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path, methods in paths.items() for method in methods if path != "/healthz"]
    assert len(routes) >= 9
    for method, path in routes:
        for headers in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": "Bearer é".encode()}):
            assert locked.stranger.request(method, path, headers=headers).status_code == 401, path
    assert locked.stranger.get("/v1/status", params={"token": TOKEN}).status_code == 401
    assert locked.http.get("/v1/status").status_code == 200


def test_the_pages_need_no_token_and_their_folders_lead_nowhere_else(locked):
    for path in ("/", "/healthz", "/docs", "/docs/swagger-ui-bundle.js", "/web/icon.svg"):
        assert locked.stranger.get(path).status_code == 200
    for path in ("/web/%2e%2e/settings.py", "/web/%2e%2e/v1/status", "/docs/%2e%2e/core.py"):
        assert locked.stranger.get(path).status_code == 404


def test_an_allowed_page_passes_its_preflight_without_the_token(locked):
    headers = {"Origin": FRIEND, "Access-Control-Request-Method": "PATCH"}
    assert locked.stranger.options("/v1/settings", headers=headers).status_code == 200


@pytest.mark.parametrize("path", ["/v1/eeg", "/v1/events", "/v1/eeg?token=wrong"])
def test_a_socket_without_the_token_gets_only_the_reason(locked, path):
    with pytest.raises(ConnectionClosed, match=r"4401.*token"):
        locked.socket(path, additional_headers={}).next()


def test_a_socket_takes_the_token_in_a_header_or_its_address(locked):
    assert locked.socket("/v1/eeg").next()["type"] == "stream"
    assert locked.socket(f"/v1/eeg?token={TOKEN}", additional_headers={}).next()["type"] == "stream"


@pytest.mark.parametrize("declared", [True, False])
def test_a_large_body_is_refused_whether_or_not_its_length_is_declared(service, declared):
    body = b" " * limits.MOST_MESSAGE_BYTES + b"{}"
    answer = service.http.patch("/v1/settings", content=body if declared else iter([body[:9000], body[9000:]]))
    assert answer.status_code == 413


def test_a_flood_is_refused_but_not_the_health_check(monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS_PER_S", 0.001)
    monkeypatch.setattr(limits, "REQUEST_BURST", 3)
    with serve_in_thread() as service:
        answers = [service.http.get("/v1/status") for _ in range(5)]
        assert [answer.status_code for answer in answers] == [200, 200, 200, 429, 429]
        assert answers[-1].headers["Retry-After"] == "1"
        assert service.http.get("/healthz").status_code == 200


def test_each_address_has_its_own_allowance_which_refills():
    now_s = 0.0
    rate = limits.RequestRate(lambda: now_s)
    assert sum(rate.allows("first") for _ in range(1000)) == 500
    assert rate.allows("second")
    now_s = 1.0
    assert sum(rate.allows("first") for _ in range(1000)) == 100
