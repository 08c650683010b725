"""Local stand-ins for an FDSN data centre and for NIED's Hi-net service."""

import hashlib
import io
import ipaddress
import re
import ssl
import threading
import time
import zipfile
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatch
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from urllib.parse import parse_qsl, urlsplit

import obspy
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from .project import RATE_HZ
from .win32 import table_row, win32


def geophone(gain=1e9, corner_hz=1.0):
    poles = [6.2832 * corner_hz * complex(-0.7, sign * 0.714) for sign in (1, -1)]
    return Response.from_paz([0j, 0j], poles, gain, input_units="M/S", output_units="COUNTS")


def inventory(positions, rate_hz=RATE_HZ, code="BHZ", network="XX"):
    since = obspy.UTCDateTime(2021, 1, 1)
    stations = [
        Station(
            name,
            *where,
            0,
            [Channel(code, "", *where, 0, 0, 0, -90, sample_rate=rate_hz, start_date=since, response=geophone())],
        )
        for name, where in positions.items()
    ]
    return Inventory([Network(network, stations)], "tests")


def as_bytes(item, kind, **options):
    out = io.BytesIO()
    item.write(out, format=kind, **options)
    return out.getvalue()


def certificate(path, host="127.0.0.1"):
    """A self-signed one for this address, with its key, in one file."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "stand-in")])
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    made = made.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(host))]), False)
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(made.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    return path


class StandIn:
    """`heard` has each request's path, Authorization header and body. With a `certificate`, it speaks https."""

    def __init__(self, certificate=None, host="127.0.0.1"):
        owner, self.heard = self, []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url = urlsplit(self.path)
                self.body = body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                owner.heard.append((url.path, self.headers.get("Authorization"), body))
                owner.answer(self, url.path, dict(parse_qsl(url.query)) | dict(parse_qsl(body)))

            do_POST = do_GET

            def reply(self, status, body=b"", length=None, **headers):
                self.send_response(status)
                if length is not False:
                    self.send_header("Content-Length", str(len(body) if length is None else length))
                for name, value in headers.items():
                    self.send_header(name.replace("_", "-"), value)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._lock = threading.Lock()
        self._server = ThreadingHTTPServer((host, 0), Handler)
        self.url = f"http{'s' * bool(certificate)}://{host}:{self._server.server_port}"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


def error_page(status, words):
    """In the layout of the FDSN specification."""
    footer = "Usage details are available from /fdsnws\n\nRequest:\n/query\n\nService version:\n1.1.0\n"
    return f"Error {status}: {HTTPStatus(status).phrase}\n\n{words}\n\n{footer}".encode()


class FdsnServer(StandIn):
    """fdsnws-station and fdsnws-dataselect, version 1.

    `faults` is a list of what to do to the next waveform requests: an HTTP status, "cut", "cut unannounced", or
    a status and its Retry-After. `moved` maps the end of a path to a status and the address that it is redirected to.
    With `tokens`, which says of each whether it is still good, it is an EIDA node. With `lacks_queryauth`, the status
    for that method, it is GeoNet. Requests for the stations in `malformed` get a 400.
    """

    LOGIN = ("seismologist", "correct-horse-xyzzy")

    def __init__(self, stations, traces=(), certificate=None):
        super().__init__(certificate)
        self.logins, self.tokens, self.moved, self.malformed = dict([self.LOGIN]), {}, {}, set()
        self.lacks_queryauth = None
        self.stations, self.traces = stations, list(traces)
        self.faults, self.requests, self.restricted = [], [], set()
        self.longest_s, self.is_down, self.active, self.most_active = 1e9, False, 0, 0

    def answer(self, handler, path, query):
        if self.is_down:
            return handler.reply(503, b"maintenance")
        for end, (status, address) in self.moved.items():
            if path.endswith(end) and not path.startswith("/new/"):
                return handler.reply(status, Location=address + handler.path)
        path = path.removeprefix("/new")
        if path == "/fdsnws/station/1/query":
            if self.lacks_queryauth and query.get("includerestricted") == "false":
                return handler.reply(400, error_page(400, "exclude restricted is not supported."))
            return self._stations(handler, query)
        if path == "/fdsnws/dataselect/1/application.wadl":
            methods = ["query", *["queryauth"] * (not self.lacks_queryauth), *["auth"] * bool(self.tokens)]
            return handler.reply(200, "".join(f'<resource path="{name}"/>' for name in methods).encode())
        if path == "/fdsnws/dataselect/1/auth" and self.tokens:
            return self._exchange(handler)
        if path.endswith("/queryauth") and self.lacks_queryauth:
            return handler.reply(self.lacks_queryauth)
        if path.endswith("/dataselect/1/queryauth") and not self._authorised(handler):
            return handler.reply(401, WWW_Authenticate='Digest realm="FDSN", nonce="xyzzy", qop="auth"')
        if not re.fullmatch("/fdsnws/dataselect/1/query(auth)?", path):
            return handler.reply(404)
        with self._lock:
            self.active += 1
            self.most_active = max(self.most_active, self.active)
            self.requests.append((query["station"], query["starttime"][:10]))
            fault = self.faults.pop(0) if self.faults else None
        time.sleep(0.01)
        reply = self._waveforms(query, fault, path.endswith("auth"))
        with self._lock:
            self.active -= 1
        if isinstance(fault, tuple):
            return handler.reply(fault[0], error_page(fault[0], "Slow down"), Retry_After=fault[1])
        return handler.reply(*reply)

    def _exchange(self, handler):
        """Its refusals quote the request, as a careless server's might."""
        if not self.tokens.get(handler.body):
            why = "token is expired" if handler.body in self.tokens else "token has invalid signature"
            return handler.reply(400, error_page(400, f"{why}: {handler.body}"))
        user = f"temporary-{len(self.heard)}"
        self.logins[user] = f"secret-xyzzy-{len(self.heard)}"
        return handler.reply(200, f"{user}:{self.logins[user]}".encode())

    def _authorised(self, handler):
        given = dict(re.findall(r'(\w+)="?([^",]*)', handler.headers.get("Authorization", "")))

        def md5(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        if given.get("username") not in self.logins:
            return False
        secret = md5(given["username"], "FDSN", self.logins[given["username"]])
        return given["response"] == md5(secret, "xyzzy", given["nc"], given["cnonce"], "auth", md5("GET", handler.path))

    def _stations(self, handler, query):
        box = {key: float(value) for key, value in query.items() if key.endswith("itude")}
        found = Inventory()
        for network, channel in product(query["network"].split(","), query["channel"].split(",")):
            found += self.stations.select(network=network, station=query["station"], channel=channel, **box)
        return handler.reply(200, as_bytes(found, "STATIONXML")) if found.networks else handler.reply(204)

    def _waveforms(self, query, fault, authorised):
        start, end = obspy.UTCDateTime(query["starttime"]), obspy.UTCDateTime(query["endtime"])
        if isinstance(fault, int | tuple):
            return fault, b"Error"
        if query["station"] in self.malformed:
            return 400, error_page(400, f"Invalid station code: {query['station']}")
        if end - start > self.longest_s:
            return 413, b"Too large"
        if query["station"] in self.restricted and not authorised:
            return 403, b"Restricted"
        name = ".".join(query[key] for key in ("network", "station", "location", "channel")).replace("--", "")
        # Like real servers, it gives a little more than was asked for.
        stream = obspy.Stream([trace for trace in self.traces if fnmatch(trace.id, name)]).slice(start - 5, end + 5)
        if not stream:
            return (204,)
        raw = as_bytes(stream, "MSEED", reclen=512)
        return {None: (200, raw), "cut": (200, raw[:2048], len(raw)), "cut unannounced": (200, raw[:2200], False)}[
            fault
        ]


class HinetServer(StandIn):
    """The pages that HinetPy reads. Every breach of NIED's limits is refused, and kept in `breaches`."""

    LOGIN = ("seismologist", "horse-xyzzy")

    def __init__(self, positions, samples):
        """`samples` maps a UTC second to each station's samples from then on."""
        super().__init__()
        self.positions = {f"N.{name}{name}{name}H": where for name, where in positions.items()}
        self.samples, self.codes = samples, []
        self.selected, self.jobs, self.breaches, self.open_job, self.failures = ["N.ELSH"], {}, [], None, 0

    def answer(self, handler, path, query):
        page = path.rpartition("/")[2]
        if path == "/auth/":
            good = (query.get("auth_un"), query.get("auth_pw")) == self.LOGIN
            return handler.reply(
                200, f'<img src="auth_log{"in" if good else "out"}.png">'.encode(), Set_Cookie=f"in={good}"
            )
        if page == "dlDialogue.php":
            rows = [f"'01','01',{name},{a},{b},0" for name, (a, b) in self.positions.items()]
            return handler.reply(
                200, "\n".join(["organization_id,network_id,station_cd,latitude,longitude,height(m)", *rows]).encode()
            )
        if "in=True" not in handler.headers.get("Cookie", ""):
            return handler.reply(200, b"Please log in")
        with self._lock:
            body = getattr(self, f"_{page.removesuffix('.php')}")(query)
        return handler.reply(200, body.encode() if isinstance(body, str) else body)

    def _select_confirm(self, query):
        self.selected = query["stcds"].split(":") if "stcds" in query else []
        return ""

    def _select_info(self, query):
        cells = [cell for name in self.selected for cell in (name, "x", "x", "35N", "139E", "0m")]
        return "<table><tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr></table>"

    def _cont_request(self, query):
        start = (
            datetime(*(int(query[key]) for key in ("year", "month", "day", "hour", "min")), tzinfo=UTC).timestamp()
            - 9 * 3600
        )
        span, channels = int(query["span"]), 3 * len(self.selected) or 2336
        self.codes.append(code := query["org1"] + query["org2"])
        handover = datetime(2017, 3, 31, 15, tzinfo=UTC).timestamp()
        for broken, limit in (
            (span > 60, "60 minutes"),
            (span * channels > 12_000, "12,000 channel-minutes"),
            (self.open_job is not None, "one request at a time"),
            (start + 60 * span > time.time() - 7200, "two hours behind"),
            (code == "0131" and start < handover, "0131 is from 2017-04-01 JST"),
            (code == "0231" and start + 60 * span > handover, "0231 is before 2017-04-01 JST"),
        ):
            if broken:
                self.breaches.append(limit)
                return "Refused"
        self.open_job = job = f"{len(self.jobs):010d}"
        self.jobs[job] = int(start), span, list(self.selected or self.positions)
        return f'<td class="bgcolist2">{job}</td>'

    def _cont_status(self, query):
        return f'<tr class="bglist2"><td class="bgcolist2">{self.open_job}</td>'

    def _cont_download(self, query):
        (start, span, stations), self.open_job = self.jobs[query["id"]], None
        ids = {name: 0x6000 + 50 * i for i, name in enumerate(self.positions) if name in stations}
        out, rate = io.BytesIO(), int(RATE_HZ)
        with zipfile.ZipFile(out, "w") as archive:
            rows = [
                table_row(n + i, name, *self.positions[name], part)
                for name, n in ids.items()
                for i, part in enumerate("UN")
            ]
            archive.writestr("01_01_20211224.euc.ch", "".join(rows).encode("euc_jp"))
            for minute in range(start, start + 60 * span, 60):
                for first, by_station in self.samples.items():
                    cut = {
                        n: by_station[name[2]][max(0, minute - first) * rate :][: 60 * rate] for name, n in ids.items()
                    }
                    if minute >= first and all(map(len, cut.values())):
                        archive.writestr(f"{minute}0101VM.cnt", win32(minute, rate, cut))
        if self.failures:
            self.failures -= 1
            return out.getvalue()[:-40]
        return out.getvalue()
