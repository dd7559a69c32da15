// The kinds of upstream, and the addresses that name them.
import type { Address, Connector } from '../../model/connector.js';
import { parseEndpoint, showEndpoint } from '../../net/addresses.js';
import { mock } from './mock.js';
import { tcp } from './tcp.js';
import { telnet } from './telnet.js';
import { tls } from './tls.js';
import { udp } from './udp.js';
import { unix } from './unix.js';

/** The first serves an address with no scheme. */
const CONNECTORS: readonly Connector[] = [tcp, tls, telnet, udp, unix, mock];

/** `tcp://, tls:// or udp://`: those that have `trait`, or all. */
export function listSchemes(trait?: keyof Connector): string {
  const chosen = CONNECTORS.filter((connector) => !trait || connector[trait]);
  const forms = chosen.map(({ scheme, takesPath }) => `${scheme}:${takesPath ? 'PATH' : '//'}`);
  return [forms.slice(0, -1).join(', '), forms.at(-1)].filter(Boolean).join(' or ');
}

function splitScheme(text: string): { connector: Connector | undefined; scheme: string; rest: string } {
  const [, scheme = '', slashes, rest = ''] = /^(\w+):(\/\/)?(.*)$/.exec(text.trim()) ?? [];
  const connector = CONNECTORS.find((known) => known.scheme === scheme.toLowerCase());
  // In `tls:4001`, `tls` is a host.
  return slashes || (connector?.takesPath && rest && (connector.isPath?.(rest) ?? true))
    ? { connector, scheme, rest }
    : { connector: tcp, scheme, rest: text };
}

export function findConnector(address: string): Connector | undefined {
  return splitScheme(address).connector;
}

export function parseAddress(text: string, lowestPort = 1): Address {
  const { connector, scheme, rest } = splitScheme(text);
  if (!connector) throw new Error(`${scheme}:// is not supported; write HOST:PORT, ${listSchemes()}`);
  if (!connector.takesPath) return { connector, ...parseEndpoint(rest, lowestPort) };
  if (!rest) throw new Error(`"${text}" names no path; write ${connector.scheme}:PATH`);
  return { connector, host: rest, port: 0 };
}

export function showAddress(address: Address): string {
  const { connector, host } = address;
  if (connector.takesPath) return `${connector.scheme}:${host}`;
  return `${connector.scheme === tcp.scheme ? '' : `${connector.scheme}://`}${showEndpoint(address)}`;
}

/** Equal for two addresses that reach the same listener. */
export function listenerKey({ connector, host, port }: Address): string {
  if (connector.takesPath) return showAddress({ connector, host, port });
  const isTcpPort = !connector.datagrams;
  return showAddress({ connector: isTcpPort ? tcp : connector, host: host === 'localhost' ? '127.0.0.1' : host, port });
}
