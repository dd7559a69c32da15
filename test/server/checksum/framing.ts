// A route's framing with its checksum, as the bridge builds it, and no socket.
import { resolveConfig } from '../../../server/config/resolve.js';
import { bytes, text } from '../../shared/framing/replay.js';

export function resolved(route) {
  const { routes, warnings } = resolveConfig({ routes: { r: { upstream: '127.0.0.1:9', ...route } } });
  return { ...routes.get('r'), warnings };
}

export const written = (route, payload) => text(resolved(route).framing.encode(bytes(payload)));

/** The payloads as Latin-1 text, and the error that stopped them, if one did. */
export function read(framing, chunks) {
  const frames = [];
  const decoder = framing.decoder((payload) => frames.push(text(payload)));
  try {
    for (const chunk of chunks) decoder.push(bytes(chunk));
    decoder.end();
  } catch (error) {
    return { frames, error };
  }
  return { frames };
}
