/** What a server knows of an HTTP request that it offers to the transports. */
export interface RequestContext {
  /** Below the mount point. */
  readonly path: string;
  /** The server is the bridge's own, so the request cannot be meant for an app that shares it. */
  readonly standalone: boolean;
  /** The client holds its body back until it gets `100 Continue`. */
  readonly awaitsContinue: boolean;
}
