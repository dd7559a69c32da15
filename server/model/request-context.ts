/** What a server knows of an HTTP request that it offers to the transports. */
export interface RequestContext {
  /** Below the mount point. */
  readonly path: string;
  /** The server has no app, whose request this could be. */
  readonly standalone: boolean;
  /** The client holds its body back until it gets `100 Continue`. */
  readonly awaitsContinue: boolean;
}
