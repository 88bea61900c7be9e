"""Just enough of the NATS protocol for these examples. For TLS and reconnecting, use nats-py."""

import json
import os
import secrets
import socket
from urllib.parse import urlsplit


class Connection:
    """Connects as EARSHOT_NATS, EARSHOT_USER and EARSHOT_PASSWORD say."""

    def __init__(self) -> None:
        url = urlsplit(os.environ.get("EARSHOT_NATS", "nats://127.0.0.1:4222").split(",")[0])
        self.user = os.environ.get("EARSHOT_USER", "")
        self.socket = socket.create_connection((url.hostname, url.port or 4222))
        self.reader = self.socket.makefile("rb")
        login = {"user": self.user, "pass": os.environ.get("EARSHOT_PASSWORD", ""), "verbose": False}
        self.reader.readline()  # The server introduces itself.
        self.send(f"CONNECT {json.dumps(login)}")
        # A user gets replies only under its own inbox.
        self.inbox = f"_INBOX.{self.user or 'anyone'}.{secrets.token_hex(8)}"
        self.subscribe(self.inbox)

    def send(self, *lines: str) -> None:
        self.socket.sendall("".join(line + "\r\n" for line in lines).encode())

    def expect(self, verb: str) -> list[str]:
        """Returns the words of the next line that starts with verb."""
        while line := self.reader.readline().decode():
            if line.startswith(verb):
                return line.split()
            if line.startswith("PING"):
                self.send("PONG")
            elif line.startswith("-ERR"):
                raise ConnectionError(line.strip())
        raise ConnectionError("the server closed the connection")

    def subscribe(self, subject: str) -> None:
        self.send(f"SUB {subject} {secrets.token_hex(4)}", "PING")
        self.expect("PONG")

    def receive(self) -> bytes:
        size = int(self.expect("MSG")[-1])
        return self.reader.read(size + 2)[:size]

    def request(self, subject: str, payload: str) -> bytes:
        self.socket.settimeout(30)
        self.send(f"PUB {subject} {self.inbox} {len(payload.encode())}", payload)
        return self.receive()
