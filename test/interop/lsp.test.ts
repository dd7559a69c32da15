import { expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { heard, sdk } from '../support/bridge.js';
import { startPylsp } from './backends.js';

test('the recipe', async () => {
  expect((await runRecipe('lsp', (await startPylsp()).address)).printed.items).toEqual(['pylsp']);
});

test('replies find their ids however pylsp spells them, and diagnostics are messages', async () => {
  const { ws } = await startRecipe('lsp', (await startPylsp()).address);
  const client = await sdk(`${ws}/python`, { codec: 'json' });
  const messages = heard(client);
  const ask = (id, method, params) => client.request({ jsonrpc: '2.0', id, method, params });
  await ask(0, 'initialize', { processId: null, rootUri: null, capabilities: {} });
  const textDocument = { uri: 'file:///framegate-test/a.py', languageId: 'python', version: 1, text: 'café = 1\n' };
  await client.send({ jsonrpc: '2.0', method: 'textDocument/didOpen', params: { textDocument } });
  const [symbols, unknown] = await Promise.all([
    ask('é', 'textDocument/documentSymbol', { textDocument }),
    ask(2, 'no/such', {}),
  ]);
  expect(symbols).toMatchObject({ id: 'é', result: [{ name: 'café' }] });
  expect(unknown).toMatchObject({ id: 2, error: { code: -32601 } });
  expect(await messages.next()).toMatchObject({ method: 'textDocument/publishDiagnostics' });
});
