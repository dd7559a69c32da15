import { connect } from '../../index.js';
import type { Connection } from '../../types.js';

/** What every part that talks to the bridge needs from the page. */
export interface PageContext {
  token(): string | undefined;
  onChange(): void;
}

/** Opens a connection that only receives JSON messages. `signal` aborts the dial, or later closes the connection. */
export async function listenTo<Message>(
  url: string,
  page: PageContext,
  signal: AbortSignal,
): Promise<Connection<never, Message>> {
  const connection = await connect<never, Message>(url, { codec: 'json', token: page.token, signal });
  if (signal.aborted) connection.close();
  else signal.addEventListener('abort', () => connection.close());
  return connection;
}
