import type { IncomingMessage } from 'node:http';
import type { Logger } from 'pino';
import type { AddressTest, Endpoint } from '../net/addresses.js';
import type { TlsMaterial } from './connector.js';
import type { RouteConfig } from './route.js';

export interface AuthorizeQuestion {
  readonly request: IncomingMessage;
  /** The name that the client asked for, whether or not such a route exists. */
  readonly route: string;
  readonly token: string | undefined;
}

/** `expiresAt` is a `Date`, or milliseconds as `Date.now()` gives them. `tap` lets the client watch the route. */
export type AuthorizeAnswer =
  boolean | { readonly subject?: string; readonly expiresAt?: Date | number; readonly tap?: boolean };
export type Authorize = (question: AuthorizeQuestion) => AuthorizeAnswer | Promise<AuthorizeAnswer>;

export interface JwtConfig {
  readonly key: { readonly secret: string } | { readonly url: string } | { readonly keys: object[] };
  readonly algorithms: string[];
  readonly issuer: string[] | undefined;
  readonly audience: string[] | undefined;
}

export interface TokenEntry {
  readonly token: string;
  readonly routes?: string[];
  readonly subject?: string;
  readonly tap?: boolean;
}

export interface AuthConfig {
  readonly tokens: readonly TokenEntry[];
  readonly jwt: JwtConfig | undefined;
}

export type ClusterConfig = Readonly<Record<'redis' | 'advertise' | 'secret', string>>;

export type Limits = Readonly<
  Record<
    'clients' | 'clientsPerAddress' | 'requestsPerSecond' | 'queue' | 'clientBuffer' | 'admission' | 'devices',
    number
  >
>;

/** A bridge with every option resolved. Times are milliseconds, and `Infinity` is off. */
export interface BridgeConfig {
  readonly listen: Endpoint;
  /** The prefix of every URL path. It begins with a slash and does not end with one, so the root is empty. */
  readonly path: string;
  readonly routes: ReadonlyMap<string, RouteConfig>;
  readonly defaultRoute?: string;
  readonly origins?: readonly string[];
  readonly auth: AuthConfig | undefined;
  readonly authorize?: Authorize;
  /** The config says who may connect, even if only with `auth: none`. Otherwise, only clients on this machine may. */
  readonly exposed: boolean;
  readonly tls: TlsMaterial | undefined;
  readonly trustProxy?: AddressTest;
  readonly limits: Limits;
  readonly ping: number;
  readonly socketIo: boolean;
  readonly http: boolean;
  readonly tap: boolean;
  readonly console?: boolean;
  readonly cluster?: ClusterConfig;
  readonly shutdownTimeout: number;
  readonly log?: 'debug' | 'info' | 'warn' | 'error' | 'silent' | Logger;
  readonly logPayloads: boolean;
  readonly warnings: readonly string[];
}
