import type { Command } from 'commander';
import { stringify } from 'yaml';
import { spellBytes } from '../../shared/bytes.js';
import { readFlag } from '../../shared/flags.js';
import { isCustomFraming } from '../../shared/framing/create.js';
import type { ApiDescription } from '../../shared/http/api-description.js';
import { isObject } from '../../shared/objects.js';
import type { RouteConfig } from '../model/route.js';
import { showAddress } from '../upstream/connectors/connector-table.js';
import { terminalSafe } from '../util/terminal.js';
import { showFields } from './declarations.js';
import { readConfig } from './read-config.js';

/** Options whose value is a name, a number or a switch, and so has more than one spelling. */
const RESPELLED =
  /^(framing|type|size|endian|offset|adjust|encoding|pad|radix|checksum|algorithm|from|tail|otherwise|trailer|junk|ms|charset|pool|replies|inFlight|pause|oneWayPause|replace|unmatched|proxyProtocol|every|wait|timeouts\.\w+)$/;

const SWITCHES =
  /^(inclusive|verbatim|exclusive|replaceIds|filterInbound|socketHeaders|sequence|echo|deliver|starttls)$/;

/** One spelling for each, so that the output shows what was understood. */
function respell(text: string): unknown {
  const word = text.trim().toLowerCase();
  return /^(-?\d+|true|false)$/.test(word) ? JSON.parse(word.replace(/^(-?)0+\B/, '$1')) : word;
}

function printable(value: unknown, key = ''): unknown {
  if (typeof value === 'string' && SWITCHES.test(key)) return readFlag(value) ?? value;
  if (typeof value === 'string' && RESPELLED.test(key)) return respell(value);
  if (typeof value === 'function') return `<function ${value.name || 'anonymous'}>`;
  if (value instanceof RegExp) return value.source;
  if (value instanceof Uint8Array) return spellBytes(value);
  if (Array.isArray(value)) return value.map((item) => printable(item));
  if (!isObject(value)) return value;
  if (isCustomFraming(value)) return '<custom framing>';
  if (key === 'samples') return value;
  const prefix = key === 'timeouts' ? 'timeouts.' : '';
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, printable(member, prefix + name)]));
}

const HIDDEN = '<hidden>';

/** What the bridge sends by itself, such as a login, may hold a password. The name of a poll's operation cannot. */
function hideSent(entry: unknown): unknown {
  if (Array.isArray(entry)) return entry.map(hideSent);
  if (!isObject(entry) || !('send' in entry)) return entry;
  if (!isObject(entry.send) || !('op' in entry.send)) return { ...entry, send: HIDDEN };
  const fields = Object.entries(entry.send).map(([name, value]) => [name, name === 'op' ? value : HIDDEN]);
  return { ...entry, send: Object.fromEntries(fields) };
}

/** The JSON that clients exchange, and not the layouts, whose literals may hold a password too. */
function describeApi({ operations, events }: ApiDescription, ranges: RouteConfig['operationRanges']): unknown {
  const signatures = operations.map(({ name, request, reply }) => {
    const signature = `${showFields(request, 'write')} -> ${reply ? showFields(reply, 'read') : 'no reply'}`;
    return [name, ranges.get(name) ? `${signature}, which ${ranges.get(name)}` : signature];
  });
  return {
    operations: Object.fromEntries(signatures),
    events: Object.fromEntries(events.map(({ name, shape }) => [name, showFields(shape, 'read')])),
  };
}

function describe(config: RouteConfig): unknown {
  const { options, upstreams, connection, framingSpec, maxFrameSize, api, operationRanges } = config;
  const addresses = upstreams.map(showAddress);
  const route = printable({
    ...options,
    upstream: addresses.length > 1 ? addresses : addresses[0],
    connection,
    framing: framingSpec,
    maxFrameSize,
    handshake: hideSent(options.handshake),
    heartbeat: hideSent(options.heartbeat),
    answers: hideSent(options.answers),
    polling: hideSent(options.polling),
    api: undefined,
  });
  return { ...(route as object), api: api && describeApi(api, operationRanges) };
}

export async function check(command: Command): Promise<void> {
  const config = await readConfig(command);
  const routes = Object.fromEntries([...config.routes].map(([name, route]) => [name, describe(route)]));
  const lines = stringify(
    { path: config.path || undefined, routes },
    { aliasDuplicateObjects: false, sortMapEntries: true, lineWidth: 0 },
  )
    .trimEnd()
    .split('\n');
  console.log(lines.map((line) => terminalSafe(line)).join('\n'));
}
