import type { Connector } from '../../model/connector.js';

/** `mock:FILE`, as an address. A route that names one gets a `connect` of its own, which plays that recording. */
export const mock: Connector = {
  scheme: 'mock',
  takesPath: true,
  // In `mock:4001`, `mock` is a host.
  isPath: (text) => !/^\d+$/.test(text),
  connect: () => Promise.reject(new Error("a recording can only be played as a route's upstream")),
};
