import type { RouteOptions } from '../index.js';
import { type Backend, startBackend } from './backend.js';
import { hopper } from './hopper.js';
import { plc } from './plc.js';
import { scale } from './scale.js';
import { service } from './service.js';

export interface DemoBackends {
  readonly routes: Record<string, RouteOptions>;
  close(): Promise<void>;
}

export async function startDemoBackends(): Promise<DemoBackends> {
  const backends: Backend[] = [];
  const routes: Record<string, RouteOptions> = {};
  const simulations = { scale: scale(), service: service(), plc: plc(), hopper: hopper() };
  for (const [name, simulation] of Object.entries(simulations)) {
    const backend = await startBackend(simulation);
    backends.push(backend);
    routes[name] = { upstream: backend.address, ...simulation.route };
  }
  return { routes, close: async () => void (await Promise.all(backends.map((backend) => backend.close()))) };
}
