import type { Connector } from '../../model/connector.js';
import { tcp } from './tcp.js';
import { TelnetStream } from './telnet-stream.js';

export const telnet: Connector = {
  scheme: 'telnet',
  connect: async (address, options) => new TelnetStream(await tcp.connect(address, options)),
  listen: tcp.listen,
  accept: async (socket) => ({ socket: new TelnetStream(socket) }),
};
