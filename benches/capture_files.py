"""Packets and capture files, made up for the benchmarks and for the comparisons with tshark."""

import ipaddress
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

# Nanoseconds since 1970, and the bytes.
Packet = tuple[int, bytes]

TCP, UDP = 6, 17
FIN, SYN, PUSH, ACK = 0x01, 0x02, 0x08, 0x10
MASTER, DEVICE = 0, 1
ETHERNET = 1
NANOS = 10**9


@dataclass
class Connection:
    """Makes the IP packets between a master and a device. Checksums are left zero, as with offloading."""

    hosts: tuple[str, str] = ("192.0.2.1", "192.0.2.9")
    ports: tuple[int, int] = (49152, 502)
    protocol: int = TCP
    sequences: list[int] = field(default_factory=lambda: [1000, 5000])

    def __post_init__(self) -> None:
        self._addresses = [ipaddress.ip_address(host).packed for host in self.hosts]

    def send(self, sender: int, payload: bytes, flags: int = PUSH | ACK) -> bytes:
        ports = struct.pack(">HH", self.ports[sender], self.ports[1 - sender])
        if self.protocol == UDP:
            return self._ip(sender, ports + struct.pack(">HH", 8 + len(payload), 0) + payload)
        confirmed = self.sequences[1 - sender] if flags & ACK else 0
        header = struct.pack(">IIBBHHH", self.sequences[sender], confirmed, 5 << 4, flags, 65535, 0, 0)
        self.sequences[sender] = (self.sequences[sender] + len(payload) + bool(flags & (SYN | FIN))) % 2**32
        return self._ip(sender, ports + header + payload)

    def open(self) -> list[bytes]:
        return [self.send(MASTER, b"", SYN), self.send(DEVICE, b"", SYN | ACK), self.send(MASTER, b"", ACK)]

    def close(self) -> list[bytes]:
        return [self.send(MASTER, b"", FIN | ACK), self.send(DEVICE, b"", FIN | ACK), self.send(MASTER, b"", ACK)]

    def _ip(self, sender: int, segment: bytes) -> bytes:
        addresses = self._addresses[sender] + self._addresses[1 - sender]
        if len(addresses) == 8:
            header = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(segment), 0, 0x4000, 64, self.protocol, 0)
        else:
            header = struct.pack(">IHBB", 6 << 28, len(segment), self.protocol, 64)
        return header + addresses + segment


def ether_type(ip: bytes) -> bytes:
    return b"\x08\x00" if ip[0] >> 4 == 4 else b"\x86\xdd"


def ethernet(ip: bytes, tags: bytes = b"") -> bytes:
    """Short frames are padded, as on the wire."""
    return (b"\x02\0\0\0\0\x01\x02\0\0\0\0\x02" + tags + ether_type(ip) + ip).ljust(60, b"\0")


def pcap(packets: Iterable[Packet], link: int = ETHERNET, order: str = "<", nanos: bool = False) -> Iterator[bytes]:
    yield struct.pack(order + "IHHiIII", 0xA1B23C4D if nanos else 0xA1B2C3D4, 2, 4, 0, 0, 65535, link)
    for time, data in packets:
        seconds, fraction = divmod(time, NANOS)
        yield struct.pack(order + "IIII", seconds, fraction if nanos else fraction // 1000, len(data), len(data)) + data


def pcapng(
    packets: Iterable[Packet], link: int = ETHERNET, order: str = "<", resolution: int = 6, offset: int = 0
) -> Iterator[bytes]:
    """`resolution` and `offset` are the interface's if_tsresol and if_tsoffset."""

    def block(kind: int, body: bytes) -> bytes:
        body += bytes(-len(body) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + length + body + length

    yield block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    options = struct.pack(order + "HHB3xHHqHH", 9, 1, resolution, 14, 8, offset, 0, 0)
    yield block(1, struct.pack(order + "HHI", link, 0, 65535) + options)
    per_second = 2 ** (resolution - 0x80) if resolution & 0x80 else 10**resolution
    for time, data in packets:
        high, low = divmod((time - offset * NANOS) * per_second // NANOS, 2**32)
        yield block(6, struct.pack(order + "IIIII", 0, high, low, len(data), len(data)) + data)
