import { afterEach } from 'vitest';
import { unfinishedWaits } from './waits.js';

// This runs before a test's sockets are closed, which would end its waits.
afterEach(({ task }) => {
  const waits = [...unfinishedWaits].reverse();
  unfinishedWaits.clear();
  if (task.result?.state !== 'fail' || !waits.length) return;
  const message = `still waiting for ${[...new Set(waits.map(({ describe }) => describe()))].slice(0, 5).join('; ')}`;
  throw Object.assign(waits[0].origin, { message });
});
