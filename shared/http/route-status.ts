import type { ChecksumLayout } from '../checksum/field.js';
import type { FramingSpec } from '../framing/spec.js';
import type { PayloadContent } from '../framing/types.js';
import type { ApiDescription } from './api-description.js';

/** A route's `checksum`, with its defaults filled in. */
export interface ChecksumStatus extends Omit<ChecksumLayout, 'marker'> {
  readonly algorithm: string;
  /** Spelled as BYTES, such as `hex:2a`. */
  readonly marker: string;
  readonly only?: readonly (string | { readonly source: string; readonly flags: string })[];
  /** Empty frames carry none. Unset where a function decides. */
  readonly keepalives?: boolean;
}

/** One entry of `GET /routes`, which the console reads. */
export interface RouteStatus {
  readonly name: string;
  readonly description?: string;
  /** Payloads to offer, by label: text, JSON, or `hex:` and digits. */
  readonly samples?: Readonly<Record<string, string>>;
  /** `targets` needs `?target=`; `accept` is a list of devices, each at `/ROUTE/ID`. */
  readonly kind: 'upstream' | 'targets' | 'accept';
  readonly connection: 'dedicated' | 'shared' | 'per-request';
  readonly preset?: string;
  /** Unset where a datagram is the payload. It has been through `toJsonOptions`, and is `custom` if it holds code. */
  readonly framing?: FramingSpec | 'custom';
  readonly checksum?: ChecksumStatus | 'custom';
  readonly charset?: string;
  readonly envelope: boolean;
  readonly api?: ApiDescription;
  /** Clients exchange UTF-8 text. */
  readonly text: boolean;
  /** What clients' payloads usually hold. */
  readonly content: PayloadContent;
  readonly replies: 'none' | 'order' | 'id';
  /** The backend sees the bridge's ids in place of the client's. */
  readonly replacesIds: boolean;
  /** A reply may have several frames. */
  readonly streams: boolean;
  /** The backend's repeat of each written frame is dropped. */
  readonly echo: boolean;
  /** The bridge answers some frames itself, and clients may not see those. */
  readonly answers: boolean;
  /** The period of each poll, in milliseconds. */
  readonly polling: readonly number[];
  /** A recording stands in for the backend. */
  readonly mock?: true;
  /** Unset if whoever asked may watch the route. */
  readonly whyNoTap?: string;
  /** Whether the last dial succeeded; unset before the first. */
  readonly reachable?: boolean;
  readonly clients: number;
  readonly sockets: number;
  readonly waiting: number;
}
