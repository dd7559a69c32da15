import { startDemoBackends } from '../demo/index.js';
import { run } from './run.js';

export interface DemoFlags {
  listen: string;
  origin?: string[];
  tap?: boolean;
}

export async function demo({ listen, origin, tap }: DemoFlags): Promise<void> {
  const backends = await startDemoBackends();
  try {
    await run(
      { listen, origins: origin, http: true, tap, routes: backends.routes },
      { onListening: (url) => console.log(`open ${url}/ in a browser`) },
    );
  } finally {
    await backends.close();
  }
}
