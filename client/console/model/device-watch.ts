import { listDevices } from '../../devices.js';
import { connect } from '../../index.js';
import { failureOf, type PageContext } from './route-connection.js';
import type { Failure } from './traffic.js';

/** Follows the devices of an `accept` route until it is stopped. */
export class DeviceWatch {
  devices: ReadonlySet<string> = new Set();
  failure: Failure | undefined;
  readonly #stop = new AbortController();

  constructor(url: string, page: PageContext) {
    const report = (thrown: unknown): void => {
      this.failure = thrown ? failureOf(thrown) : undefined;
      page.onChange();
    };
    this.#follow(url, page, report).catch(report);
  }

  stop(): void {
    this.#stop.abort();
  }

  async #follow(url: string, page: PageContext, report: (thrown: unknown) => void): Promise<void> {
    const { signal } = this.#stop;
    const connection = await connect<never>(url, { codec: 'json', token: page.token, signal });
    signal.addEventListener('abort', () => connection.close());
    connection.on('state', (_state, error) => report(error));
    const list = await listDevices(connection);
    this.devices = list.devices;
    list.on(page.onChange);
  }
}
