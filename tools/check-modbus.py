"""Serves the registers of one stepper drive with pymodbus, and prints the port.

Usage: check-modbus.py ministep|wad-step|x-plus

The axis starts at -123456 and reaches a target at once. Registers that are not listed give an
exception.
"""

import asyncio
import os
import struct
import sys
import tty

from pymodbus.client.mixin import ModbusClientMixin
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

START = -123456
INT32 = ModbusClientMixin.DATATYPE.INT32
Written = list[int] | list[bool] | None


def registers(first: int, values: list[int]) -> SimData:
    return SimData(first, values=values, datatype=DataType.REGISTERS)


def bits(count: int) -> SimData:
    return SimData(0, values=[False] * count, datatype=DataType.BITS)


def low_word_first(value: int) -> list[int]:
    return list(ModbusClientMixin.convert_to_registers(value, INT32, "little"))


def high_word_first(value: int) -> list[int]:
    return list(ModbusClientMixin.convert_to_registers(value, INT32, "big"))


def ministep() -> SimDevice:
    holding = [registers(89, low_word_first(START) + [0] * 11)]
    return SimDevice(1, ([bits(16)], [bits(144)], holding, [registers(0, [0])]))


def wad_step() -> SimDevice:
    async def move(
        _code: int, first: int, address: int, _n: int, memory: list[int], job: Written
    ) -> None:
        if job and address == 0x200F:
            speed, right, steps, command = struct.unpack(
                ">fHIH", struct.pack(">6H", *job)
            )
            if speed > 0 and command == 1:
                counter = slice(0x200C - first, 0x200E - first)
                memory[counter] = high_word_first(START + (steps if right else -steps))

    memory = [
        registers(0, high_word_first(0x1F)),
        registers(0x2000, high_word_first(0x400) + [0] * 10),
        registers(0x200C, high_word_first(START) + [0] * 9),
    ]
    return SimDevice(1, memory, action=move)


def x_plus() -> SimDevice:
    status_after = {0x0: 0x0270, 0x6: 0x0231, 0x7: 0x0233, 0xF: 0x0637}

    async def obey(
        _code: int, first: int, address: int, _n: int, memory: list[int], word: Written
    ) -> None:
        if word and address == 1040:
            memory[1001 - first] = status_after[word[0] & 0xF]
            if word[0] & 0x10:
                target = memory[1042 - first : 1044 - first]
                memory[1004 - first : 1006 - first] = target

    memory = [
        registers(1001, [0x0270, 0]),
        registers(1004, low_word_first(START) + [0] * 78),
        registers(1084, [3, 17, 0, 0, 15] + [0] * 9),
        registers(1162, [1]),
    ]
    return SimDevice(1, memory, action=obey)


def null_modem() -> tuple[str, str]:
    """Two joined terminals: the client's and the server's."""
    (client, client_end), (server, server_end) = os.openpty(), os.openpty()
    tty.setraw(client_end)
    tty.setraw(server_end)
    settings: dict[bytes, bytes] = {}

    def pass_request() -> None:
        request = os.read(client, 512)
        # A MiniStep's watchdog is set in its text protocol, which pymodbus does not speak.
        if request.startswith(b"@1>"):
            name, value = request[3:].split(b"=")
            settings[name + b"\r"] = name + b"=" + value
            os.write(client, b"OK\r")
        elif request.startswith(b"@1?"):
            os.write(client, settings[request[3:]])
        else:
            os.write(server, request)

    loop = asyncio.get_running_loop()
    loop.add_reader(client, pass_request)
    loop.add_reader(server, lambda: os.write(client, os.read(server, 512)))
    return os.ttyname(client_end), os.ttyname(server_end)


async def serve(drive: str) -> None:
    if drive == "x-plus":
        tcp = ModbusTcpServer(x_plus(), address=("127.0.0.1", 0))
        await tcp.serve_forever(background=True)
        port = f"127.0.0.1:{tcp.transport.sockets[0].getsockname()[1]}"
    else:
        port, server_port = null_modem()
        device = {"ministep": ministep, "wad-step": wad_step}[drive]()
        rtu = ModbusSerialServer(device, port=server_port)
        await rtu.serve_forever(background=True)
    print(port, flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1]))
