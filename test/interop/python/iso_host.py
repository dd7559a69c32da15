"""
A payment host for one socket, in the dialect that its argument names.

It prints its port and its table, and then each message that it reads. A line of its input is a message to put in its
buffer, or how many bytes of that buffer to write, or null for all of them.
"""
import json
import socket
import sys
import threading

import iso8583
from iso_dialects import DIALECTS

spec = DIALECTS[sys.argv[1]]
listener = socket.create_server(('127.0.0.1', 0))
print(json.dumps({'port': listener.getsockname()[1], 'spec': spec}), flush=True)
link, _ = listener.accept()
link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def read_messages():
    stream = link.makefile('rb')
    while header := stream.read(2):
        try:
            message, _ = iso8583.decode(stream.read(int.from_bytes(header, 'big')), spec)
        except iso8583.DecodeError as error:
            message = {'error': str(error)}
        print(json.dumps({key: value for key, value in message.items() if key not in ('p', '1')}), flush=True)


threading.Thread(target=read_messages, daemon=True).start()
buffer = bytearray()
for line in sys.stdin:
    command = json.loads(line)
    if isinstance(command, dict):
        packed, _ = iso8583.encode(command, spec)
        buffer += len(packed).to_bytes(2, 'big') + packed
    else:
        link.sendall(buffer[:command])
        del buffer[:command]
