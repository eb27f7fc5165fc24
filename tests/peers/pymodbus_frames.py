"""Requests and replies of every public function, as pymodbus makes them."""

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse
from pymodbus.pdu import bit_message as bit
from pymodbus.pdu import diag_message as diag
from pymodbus.pdu import file_message as file
from pymodbus.pdu import mei_message as mei
from pymodbus.pdu import other_message as other
from pymodbus.pdu import register_message as register

FRAMERS = {"rtu": FramerRTU, "ascii": FramerAscii, "tcp": FramerSocket}


def reads_and_writes(rng):
    """An exchange for each of the functions 1 to 6, 15 and 16, and one that is refused."""
    address, count = rng.randrange(60000), rng.randint(1, 40)
    span = {"address": address, "count": count}
    bits, words = [rng.random() < 0.5 for _ in range(count)], [rng.randrange(65536) for _ in range(count)]
    coil, word = {"address": address, "bits": bits[:1]}, {"address": address, "registers": words[:1]}
    return [
        (bit.ReadCoilsRequest(**span), bit.ReadCoilsResponse(bits=bits)),
        (bit.ReadDiscreteInputsRequest(**span), bit.ReadDiscreteInputsResponse(bits=bits)),
        (register.ReadHoldingRegistersRequest(**span), register.ReadHoldingRegistersResponse(registers=words)),
        (register.ReadInputRegistersRequest(**span), register.ReadInputRegistersResponse(registers=words)),
        (bit.WriteSingleCoilRequest(**coil), bit.WriteSingleCoilResponse(**coil)),
        (register.WriteSingleRegisterRequest(**word), register.WriteSingleRegisterResponse(**word)),
        (bit.WriteMultipleCoilsRequest(address, bits), bit.WriteMultipleCoilsResponse(**span)),
        (
            register.WriteMultipleRegistersRequest(address=address, registers=words),
            register.WriteMultipleRegistersResponse(**span),
        ),
        (register.ReadHoldingRegistersRequest(**span), ExceptionResponse(3, rng.choice([1, 2, 3, 4, 6, 10, 11]))),
    ]


def other_functions():
    record = {"file_number": 4, "record_number": 7}
    written = [file.FileRecord(**record, record_data=b"\x06\xaf\x04\xbe")]
    return [
        (other.ReadExceptionStatusRequest(), other.ReadExceptionStatusResponse(status=0x6D)),
        (diag.ReturnQueryDataRequest(b"\xa5\x37"), diag.ReturnQueryDataResponse(b"\xa5\x37")),
        (diag.ReturnBusMessageCountRequest(), diag.ReturnBusMessageCountResponse(4711)),
        (other.GetCommEventCounterRequest(), other.GetCommEventCounterResponse(count=264)),
        (other.GetCommEventLogRequest(), other.GetCommEventLogResponse(True, 289, 264, [0x20, 0x00])),
        (other.ReportDeviceIdRequest(), other.ReportDeviceIdResponse(b"Pump")),
        (
            file.ReadFileRecordRequest([file.FileRecord(**record, record_length=4)]),
            file.ReadFileRecordResponse([file.FileRecord(record_data=b"\x0d\xfe\x00\x20")]),
        ),
        (file.WriteFileRecordRequest(written), file.WriteFileRecordResponse(written)),
        (register.MaskWriteRegisterRequest(4, 0xF2, 0x25), register.MaskWriteRegisterResponse(4, 0xF2, 0x25)),
        (
            register.ReadWriteMultipleRegistersRequest(3, 2, 14, [255, 256, 257]),
            register.ReadWriteMultipleRegistersResponse(registers=[254, 2765]),
        ),
        (file.ReadFifoQueueRequest(1246), file.ReadFifoQueueResponse([440, 4740])),
        (mei.ReadDeviceInformationRequest(1), mei.ReadDeviceInformationResponse(1, {0: "Acme", 1: "P-7", 2: "V2.11"})),
    ]


def on_the_wire(exchanges, framing, rng):
    """Gives each exchange a unit and a transaction id, and returns its two frames."""
    framer = FRAMERS[framing](DecodePDU(is_server=False))
    for transaction, exchange in enumerate(exchanges, 1):
        unit = rng.randint(1, 247)
        for message in exchange:
            message.dev_id, message.transaction_id = unit, transaction
        yield tuple(framer.buildFrame(message) for message in exchange)
