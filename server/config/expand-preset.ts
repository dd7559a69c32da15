import { isObject } from '../../shared/objects.js';
import { PRESET_NAMES, PRESETS } from '../presets/preset-table.js';
import { findConnector } from '../upstream/connectors/connector-table.js';
import { isNoChecksum } from './checksum-schema.js';

function namesNoType(framing: unknown): framing is Record<string, unknown> {
  return isObject(framing) && !['type', 'send', 'receive', 'encode'].some((key) => key in framing);
}

function withoutUndefined(options: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** `checksum: NAME` replaces only the preset's `algorithm`, and so keeps its byte order. */
function asOptions(checksum: unknown): unknown {
  const isAlgorithm = typeof checksum === 'function' || (typeof checksum === 'string' && !isNoChecksum(checksum));
  return isAlgorithm ? { algorithm: checksum } : checksum;
}

/** The route as if its preset's options had been written out. It runs before validation, so it assumes nothing. */
export function expandPreset(route: unknown): unknown {
  if (!isObject(route)) return route;
  const name = PRESET_NAMES.find((candidate) => candidate === String(route.preset).trim().toLowerCase());
  if (!name) return route;
  const { framing, ...base }: Record<string, unknown> = PRESETS[name].options;
  const expanded: Record<string, unknown> = { preset: name, ...base, ...withoutUndefined(route) };
  const written: Record<string, unknown> = { ...route, checksum: asOptions(route.checksum) };
  for (const key of ['replies', 'timeouts', 'checksum']) {
    const [preset, own] = [base[key], written[key]];
    if (isObject(preset) && isObject(own)) expanded[key] = { ...preset, ...withoutUndefined(own) };
  }
  // The first entry that matches applies, so the route's own come first.
  if (Array.isArray(base.answers) && Array.isArray(route.answers))
    expanded.answers = [...route.answers, ...base.answers];
  const datagrams = [route.upstream, route.targets, route.accept]
    .flat()
    .some((address) => findConnector(String(address))?.datagrams);
  if (namesNoType(route.framing)) {
    expanded.framing = { ...(typeof framing === 'string' ? { type: framing } : (framing as object)), ...route.framing };
  } else if (route.framing === undefined && !datagrams) expanded.framing = framing;
  return expanded;
}
