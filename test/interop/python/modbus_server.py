"""A pymodbus server. Its arguments are tcp or rtu, and a port."""
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.device import ModbusDeviceIdentification
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.server import StartTcpServer


class NoSingleWrites(ModbusSlaveContext):
    def validate(self, function, address, count=1):
        return function not in (5, 6) and super().validate(function, address, count)


def bits(every, count):
    return ModbusSequentialDataBlock(0, [address % every == 0 for address in range(count)])


def words(first):
    return ModbusSequentialDataBlock(0, list(range(first, first + 1000)))


units = {
    1: ModbusSlaveContext(co=bits(3, 100), di=bits(3, 100), hr=words(1000), ir=words(1000), zero_mode=True),
    7: ModbusSlaveContext(co=bits(5, 2100), di=bits(7, 2100), hr=words(7000), ir=words(40000), zero_mode=True),
    9: NoSingleWrites(co=bits(2, 100), hr=words(9000), zero_mode=True),
}
is_rtu = sys.argv[1] == 'rtu'
identity = {'VendorName': 'Acme', 'ProductCode': 'M1', 'MajorMinorRevision': '2'}
StartTcpServer(
    context=ModbusServerContext(slaves=units, single=False),
    identity=ModbusDeviceIdentification(info_name=identity),
    framer=ModbusRtuFramer if is_rtu else ModbusSocketFramer,
    broadcast_enable=is_rtu,
    address=('127.0.0.1', int(sys.argv[2])),
)
