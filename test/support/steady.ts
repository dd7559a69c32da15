import { sdk } from './bridge.js';

const MAX_REQUESTS = 500_000;

/** Makes one request after another. `progress()` waits for a few more replies, and `stop()` gives all that went wrong. */
export async function steadyClient(url, options) {
  const client = await sdk(url, options);
  const faults = [];
  let replies = 0;
  let running = true;
  const waiters = [];
  const finished = (async () => {
    while (running && replies < MAX_REQUESTS && client.state !== 'closed') {
      const text = `steady ${replies}`;
      const reply = await client.request(text).catch((error) => error);
      if (reply !== text) faults.push(reply);
      replies++;
      for (const wake of waiters.splice(0)) wake();
      // Leaves the processor to what is being tested.
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
  })();
  return {
    states: client.states,
    async progress() {
      for (let count = 0; count < 5; count++)
        await Promise.race([finished, new Promise((resolve) => waiters.push(resolve))]);
      return replies;
    },
    async stop() {
      running = false;
      await finished;
      return faults;
    },
  };
}
