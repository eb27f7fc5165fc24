"""What a bad line does to a frame, in RTU or ASCII. Give these to `Line.spoil_next` or `Line.spoil_all`."""

from collections.abc import Callable

from pymodbus.framer import FramerAscii, FramerRTU

# Takes a frame, and gives the pieces that arrive instead, each with its delay in seconds.
Fault = Callable[[bytes], list[tuple[float, bytes]]]


def is_ascii(frame: bytes) -> bool:
    return frame.startswith(b":") and frame.endswith(b"\r\n")


def body_of(frame: bytes) -> bytes:
    """The unit and the PDU."""
    return bytes.fromhex(frame[1:-4].decode()) if is_ascii(frame) else frame[:-2]


def rtu_frame(body: bytes) -> bytes:
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def ascii_frame(body: bytes) -> bytes:
    return f":{body.hex().upper()}{FramerAscii.compute_LRC(body):02X}\r\n".encode()


def _framed_like(frame: bytes, body: bytes) -> bytes:
    return ascii_frame(body) if is_ascii(frame) else rtu_frame(body)


def _with_other_values(body: bytes) -> bytes:
    """Changes every data byte of a read reply, so that a master that believes it shows wrong values."""
    return body[:3] + bytes(byte ^ 0x15 for byte in body[3:])


def stray(before: bytes = b"\x00", after: bytes = b"") -> Fault:
    """Bytes from a line driver switching on or off."""
    return lambda frame: [(0, before + frame + after)]


def split(size: int = 3, pause: float = 0.008) -> Fault:
    """Pieces of `size` bytes, as a USB adapter hands them over."""
    return lambda frame: [(pause * at / size, frame[at : at + size]) for at in range(0, len(frame), size)]


def bad_checksum() -> Fault:
    """Other values under the old CRC or LRC."""

    def spoil(frame: bytes) -> list[tuple[float, bytes]]:
        trailer = 4 if is_ascii(frame) else 2
        return [(0, _framed_like(frame, _with_other_values(body_of(frame)))[:-trailer] + frame[-trailer:])]

    return spoil


def other_unit(unit: int) -> Fault:
    """A sound frame with other values, from a unit that was not asked."""
    return lambda frame: [(0, _framed_like(frame, bytes([unit]) + _with_other_values(body_of(frame))[1:]))]


def late(seconds: float) -> Fault:
    return lambda frame: [(seconds, frame)]


def lost() -> Fault:
    return lambda _: []
