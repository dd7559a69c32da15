import dns from 'node:dns';
import { isIP } from 'node:net';
import { FramegateError } from '../../shared/errors.js';
import { redact } from '../../shared/sensitive.js';
import { type Address, type Endpoint, showAddress } from '../net/addresses.js';
import { showDuration, systemClock } from '../util/clock.js';
import { type ConnectionContext, UpstreamConnection } from './connection.js';
import { runHandshake } from './handshake.js';
import { PendingConnection } from './pending-connection.js';
import { proxyHeader } from './proxy-header.js';
import { describeSocketError, openSocket } from './sockets.js';

/** An address, with the IP addresses to use for it if they are already settled. */
export type Destination = Address & { readonly resolved?: readonly string[] };

/** The client that a socket is opened for, where it has just one. */
export interface Patron {
  readonly id: string;
  readonly remote: Endpoint;
  readonly local: Endpoint;
}

/** Runs `attempt` with a signal that fires with `signal`, or after `limit`. */
async function timed<Result>(
  limit: number,
  signal: AbortSignal | undefined,
  attempt: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort(new Error(`no answer within timeouts.connect (${showDuration(limit)})`));
  const cancel = systemClock.after(limit, abort);
  signal?.addEventListener('abort', abort);
  try {
    return await attempt(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? controller.signal.reason : error;
  } finally {
    cancel();
    signal?.removeEventListener('abort', abort);
  }
}

export async function lookUp(host: string, limit: number, signal?: AbortSignal): Promise<string[]> {
  if (isIP(host)) return [host];
  return timed(
    limit,
    signal,
    (deadline) =>
      new Promise((resolve, reject) => {
        deadline.addEventListener('abort', reject);
        dns.lookup(host, { all: true }, (error, found) => {
          if (error) reject(error);
          else resolve([...new Set(found.map(({ address }) => address))]);
        });
      }),
  );
}

async function ipsOf(destination: Destination, limit: number, signal: AbortSignal): Promise<readonly string[]> {
  if (destination.protocol === 'unix') return [''];
  const ips = destination.resolved ?? (await lookUp(destination.host, limit, signal));
  // Opening a UDP socket always succeeds, so the family that backends more often listen on goes first.
  return destination.protocol === 'udp' ? ips.toSorted((a, b) => isIP(a) - isIP(b)) : ips;
}

/** Tries each address of each destination in turn, handshake included. The error lists every one. */
export async function dial(
  context: ConnectionContext,
  destinations: readonly Destination[],
  client: Patron | undefined,
  signal: AbortSignal,
): Promise<PendingConnection> {
  const { config, stats } = context;
  const header = config.proxyProtocol && client && proxyHeader(config.proxyProtocol, client.remote, client.local);
  const id = stats.telemetry.newId('socket');
  const faults: string[] = [];
  const failed = (address: string, error: unknown): void => {
    signal.throwIfAborted();
    const fault = `${address}: ${error instanceof FramegateError ? redact(error).message : describeSocketError(error)}`;
    faults.push(fault);
    const cause = new FramegateError('UPSTREAM_UNREACHABLE', `cannot reach ${fault}`);
    stats.telemetry.emit('upstream:error', { route: config.name, id, address, client: client?.id, cause });
  };
  for (const destination of destinations) {
    const ips = await ipsOf(destination, config.timeouts.connect, signal).catch((error) => {
      failed(showAddress(destination), error);
      return [];
    });
    for (const ip of ips) {
      const endpoint = destination.protocol === 'unix' ? { host: destination.path, port: 0 } : destination;
      const shown = showAddress(destination.protocol === 'unix' ? destination : { ...destination, host: ip });
      let connection: UpstreamConnection | undefined;
      try {
        const limit = Math.ceil(config.timeouts.connect / ips.length);
        const socket = await timed(limit, signal, (deadline) => openSocket(destination, ip, config, header, deadline));
        connection = new UpstreamConnection(socket, context, {
          id,
          host: endpoint.host,
          address: ip,
          port: endpoint.port,
          shown,
          client: client?.id,
        });
        const pending = new PendingConnection(connection);
        await runHandshake(pending, config, signal);
        stats.reachable = true;
        connection.announce();
        return pending;
      } catch (error) {
        // A device that takes one connection must see this one end before the next begins.
        await connection?.whenClosed();
        failed(shown, error);
      }
    }
  }
  stats.reachable = false;
  throw new FramegateError('UPSTREAM_UNREACHABLE', `cannot reach ${faults.join('; ')}`);
}
