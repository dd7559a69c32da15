import type { Connector } from '../../model/connector.js';
import { connectUnbuffered, whenOpen } from './sockets.js';

export const unix: Connector = {
  scheme: 'unix',
  takesPath: true,
  connect: ({ host: path }, options) => whenOpen(connectUnbuffered({ path }), 'connect', options),
};
