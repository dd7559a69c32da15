import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const SLOW_SUITES = ['load', 'browser', 'interop', 'package', 'compat', 'node'];

const COMMON_SETTINGS = {
  setupFiles: 'test/support/setup.ts',
  // The default of one second is too short for a busy machine.
  expect: { poll: { timeout: 30_000 } },
};

const OWN_SETTINGS = {
  compat: {
    globalSetup: 'test/compat/build-releases.ts',
    // Node loads the builds as it would for a user, with no transform by Vite.
    server: { deps: { external: [/\/dist\//] } },
    // A break in the protocol often shows as a wait that never ends.
    testTimeout: 30_000,
  },
  node: { globalSetup: 'test/node/runtimes.ts', testTimeout: 30_000 },
};

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...COMMON_SETTINGS,
          name: 'core',
          include: ['test/**/*.test.ts'],
          exclude: SLOW_SUITES.map((name) => `test/${name}/**`),
          // Most of these wait on sockets, so one worker for each core beats the default of one fewer.
          maxWorkers: availableParallelism(),
          // Loading the bridge afresh for each file would take longer than most files' tests.
          isolate: false,
          restoreMocks: true,
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      ...SLOW_SUITES.map((name) => ({
        test: {
          ...COMMON_SETTINGS,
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
