import { listDevices } from '../../devices.js';
import { listenTo, type PageContext } from './page-context.js';
import { type Failure, failureOf } from './traffic.js';

/** Follows the devices of an `accept` route until it is stopped. */
export class DeviceTracker {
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
    const connection = await listenTo(url, page, this.#stop.signal);
    connection.on('state', (_state, error) => report(error));
    const list = await listDevices(connection);
    this.devices = list.devices;
    list.on(page.onChange);
  }
}
