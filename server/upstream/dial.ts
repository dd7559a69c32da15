import { isIP } from 'node:net';
import { FramegateError } from '../../shared/errors.js';
import { redact, SensitiveError } from '../../shared/sensitive.js';
import type { ClientInfo } from '../model/connections.js';
import type { Address } from '../model/connector.js';
import type { RouteConfig } from '../model/route.js';
import type { Endpoint } from '../net/addresses.js';
import { showDuration } from '../util/clock.js';
import { type Deadline, withDeadline } from '../util/deadline.js';
import { type ConnectionContext, UpstreamConnection } from './connection.js';
import { showAddress } from './connectors/connector-table.js';
import { describeDialError } from './dial-errors.js';
import { runHandshake } from './handshake.js';
import type { Resolver } from './lookups.js';
import { resolveName } from './lookups.js';
import { PendingConnection } from './pending-connection.js';
import { proxyHeader } from './proxy-header.js';
import type { UpstreamList } from './upstream-list.js';

function connectDeadline({ clock }: ConnectionContext, limit: number, signal: AbortSignal | undefined): Deadline {
  return { clock, limit, signal, error: () => new Error(`no answer within timeouts.connect (${showDuration(limit)})`) };
}

export async function lookUp(
  context: ConnectionContext,
  host: string,
  signal?: AbortSignal,
  resolve: Resolver = resolveName,
): Promise<string[]> {
  if (isIP(host)) return [host];
  const deadline = connectDeadline(context, context.config.timeouts.connect, signal);
  const error = (): Error =>
    new Error(`its name was not resolved within timeouts.connect (${showDuration(deadline.limit)})`);
  return withDeadline({ ...deadline, error }, (aborted) => resolve(host, aborted));
}

async function ipsOf(context: ConnectionContext, upstream: Address, signal: AbortSignal): Promise<readonly string[]> {
  if (upstream.connector.takesPath) return [''];
  const ips = upstream.resolved ?? (await lookUp(context, upstream.host, signal));
  const { localAddress } = context.config;
  if (localAddress) {
    const family = isIP(localAddress);
    const reachable = ips.filter((ip) => isIP(ip) === family);
    if (!reachable.length) throw new Error(`it has no IPv${family} address, which localAddress ${localAddress} needs`);
    return reachable;
  }
  // Opening a datagram socket always succeeds, so the family that backends more often listen on goes first.
  return upstream.connector.datagrams ? ips.toSorted((a, b) => isIP(a) - isIP(b)) : ips;
}

function describe(error: unknown, config: RouteConfig): { message: string; redacted: string } {
  if (error instanceof FramegateError) return { message: error.message, redacted: redact(error).message };
  const message = describeDialError(error, config);
  return { message, redacted: message };
}

export interface DialRequest {
  readonly upstreams: UpstreamList;
  /** The client that the socket is opened for. Unset for a shared socket. */
  readonly client: ClientInfo | undefined;
  readonly signal: AbortSignal;
  /** Until when nothing may be written to that backend, not even by the handshake. */
  quietUntil(backend: Endpoint): number;
}

/** Tries each IP address of each upstream in turn, handshake included. The error lists every one. */
export async function dial(
  context: ConnectionContext,
  { upstreams, client, signal, quietUntil }: DialRequest,
): Promise<PendingConnection> {
  const { config, stats } = context;
  const header = config.proxyProtocol && client && proxyHeader(config.proxyProtocol, client.remote, client.local);
  const id = stats.telemetry.newId('socket');
  const errors: string[] = [];
  const onError = (address: string, error: unknown): void => {
    signal.throwIfAborted();
    const { message, redacted } = describe(error, config);
    errors.push(`${address}: ${redacted}`);
    const [full, bare] = [`cannot reach ${address}: ${message}`, `cannot reach ${address}: ${redacted}`];
    const cause = new SensitiveError('UPSTREAM_UNREACHABLE', full, bare);
    stats.telemetry.emit('upstream:error', { route: config.name, id, address, client: client?.id, cause });
    stats.tap?.reportFailedSocket(id, client, redact(cause));
  };
  for (const upstream of upstreams.inOrder()) {
    const { connector, host, port } = upstream;
    const ips = await ipsOf(context, upstream, signal).catch((error) => {
      onError(showAddress(upstream), error);
      return [];
    });
    const untried = upstreams.ipsInOrder(upstream, ips);
    for (let ip = untried.shift(); ip !== undefined; ip = untried.shift()) {
      const settles = quietUntil(upstream) > context.clock.now();
      const shown = showAddress({ ...upstream, host: ip || host });
      let pending: PendingConnection | undefined;
      try {
        const deadline = connectDeadline(context, Math.ceil(config.timeouts.connect / ips.length), signal);
        const socket = await withDeadline(deadline, (aborted) =>
          connector.connect(upstream, {
            ip,
            localAddress: config.localAddress,
            tls: config.tls,
            header,
            client,
            signal: aborted,
          }),
        );
        const info = { id, host, address: ip, port, shown, client };
        pending = new PendingConnection(new UpstreamConnection(socket, context, info));
        await runHandshake(pending, signal, quietUntil(upstream));
        stats.reachable = true;
        pending.connection.announce();
        return pending;
      } catch (error) {
        // A device that takes one connection must see this one end before the next begins.
        await pending?.connection.whenClosed();
        // The wait for late replies may have discarded a greeting that the handshake expects.
        const isOver = quietUntil(upstream) <= context.clock.now();
        if (settles && isOver && pending?.connection.reader.discarded && !signal.aborted) untried.unshift(ip);
        else onError(shown, error);
      }
    }
  }
  stats.reachable = false;
  throw new FramegateError('UPSTREAM_UNREACHABLE', `cannot reach ${errors.join('; ')}`);
}
