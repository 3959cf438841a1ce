import socket

import pytest

from controller import InputError
from controller.monitor.access import grant, listen

LOCAL = grant("127.0.0.1", "127.0.0.1", 8080, None)
SHARED = grant("0.0.0.0", "0.0.0.0", 8080, None)


@pytest.mark.parametrize("host", ["localhost:8080", "127.0.0.1:9000", "[::1]:8080", "LOCALHOST"])
def test_loopback_needs_no_token_even_through_a_tunnel(host):
    assert LOCAL.refusal({"Host": host, "Origin": f"http://{host}"}, "") is None


@pytest.mark.parametrize("access", [LOCAL, SHARED])
@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Host": "other.example:8080"},
        {"Host": "localhost.other.example"},
        {"Host": "localhost:8080", "Origin": "http://other.example"},
        {"Host": "localhost:8080", "Origin": "http://localhost:3000"},
        {"Host": "localhost:8080", "Origin": "null"},
    ],
)
def test_another_site_is_turned_away(access, headers):
    assert access.refusal(headers, access.token or "")


def test_any_other_address_gets_a_token_and_needs_it():
    assert len(SHARED.token) >= 16 and SHARED.link.endswith(f":8080/?token={SHARED.token}")
    assert SHARED.token != grant("0.0.0.0", "0.0.0.0", 8080, None).token
    for host in ("192.0.2.7:8080", f"{socket.gethostname()}:8080"):
        assert SHARED.refusal({"Host": host}, SHARED.token) is None
        assert all(SHARED.refusal({"Host": host}, wrong) for wrong in ("", "é", SHARED.token[:-1]))
    with pytest.raises(InputError, match="16 or more"):
        grant("0.0.0.0", "0.0.0.0", 8080, "1234")


def test_a_bare_port_is_loopback_and_a_bad_or_busy_one_is_refused():
    listener, access = listen("0", None)
    with listener:
        address, port = listener.getsockname()
        assert (address, access.token) == ("127.0.0.1", None)
        for text, message in (
            (str(port), "in use"),
            ("70000", "such as"),
            ("localhost", "such as"),
        ):
            with pytest.raises(InputError, match=message):
                listen(text, None)
