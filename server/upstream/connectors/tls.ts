import { connect } from 'node:net';
import type { Connector } from '../../model/connector.js';
import { secureAsClient, secureAsServer } from './secure-sockets.js';
import { STREAM_OPTIONS, whenOpen } from './sockets.js';
import { tcp } from './tcp.js';

export const tls: Connector = {
  scheme: 'tls',
  secure: true,
  async connect({ host, port }, options) {
    const { ip, localAddress } = options;
    const socket = await whenOpen(connect({ host: ip, port, localAddress, ...STREAM_OPTIONS }), 'connect', options);
    return secureAsClient(socket, host, options.tls);
  },
  listen: tcp.listen,
  accept: secureAsServer,
};
