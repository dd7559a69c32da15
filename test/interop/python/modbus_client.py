"""Makes calls with pymodbus's client, and prints their results."""
import json
import sys

from pymodbus.client import ModbusTcpClient
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.payload import BinaryPayloadBuilder, BinaryPayloadDecoder

job = json.load(sys.stdin)
client = ModbusTcpClient('127.0.0.1', job['port'], ModbusRtuFramer if job['framer'] == 'rtu' else ModbusSocketFramer)


def checked(response):
    assert not response.isError(), response
    return response


def read(table, address, count, unit=1):
    method = {
        'coils': client.read_coils,
        'discrete': client.read_discrete_inputs,
        'holding': client.read_holding_registers,
        'input': client.read_input_registers,
    }[table]
    response = checked(method(address, count, slave=unit))
    return response.bits[:count] if table in ('coils', 'discrete') else response.registers


def build(address, order, values):
    """`values` has a number, or a decimal in a string, for each kind such as 32bit_float."""
    builder = BinaryPayloadBuilder(**order)
    for kind, value in values.items():
        getattr(builder, f'add_{kind}')(value if 'float' in kind else int(value))
    checked(client.write_registers(address, builder.to_registers(), slave=1))


def decode(address, order, kinds):
    count = sum(int(kind[:2]) // 16 for kind in kinds)
    decoder = BinaryPayloadDecoder.fromRegisters(read('holding', address, count), **order)
    values = {kind: getattr(decoder, f'decode_{kind}')() for kind in kinds}
    return {kind: str(value) if kind in ('64bit_int', '64bit_uint') else value for kind, value in values.items()}


CALLS = {'read': read, 'build': build, 'decode': decode}
print(json.dumps([CALLS[name](*args) for name, *args in job['calls']]))
