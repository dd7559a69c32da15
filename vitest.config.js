import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const SLOW_SUITES = ['browser', 'interop', 'package', 'compat'];

const OWN_SETTINGS = {
  compat: {
    globalSetup: 'test/compat/build-releases.ts',
    // Node loads the builds as it would for a user, with no transform by Vite.
    server: { deps: { external: [/\/dist\//] } },
    // A break in the protocol often shows as a wait that never ends.
    testTimeout: 30_000,
  },
};

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'core',
          include: ['test/**/*.test.ts'],
          exclude: SLOW_SUITES.map((name) => `test/${name}/**`),
          // Most of these wait on sockets, so one worker for each core beats the default of one fewer.
          maxWorkers: availableParallelism(),
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      ...SLOW_SUITES.map((name) => ({
        test: {
          name,
          include: [`test/${name}/**/*.test.ts`],
          fileParallelism: false,
          testTimeout: 120_000,
          hookTimeout: 400_000,
          ...OWN_SETTINGS[name],
        },
      })),
    ],
  },
});
