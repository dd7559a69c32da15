// Expands environment variables in a config file, and resolves the paths of TLS and key files from its folder.
import { resolve } from 'node:path';
import { type OptionError, type Path, reject } from './config-error.js';
import { isOptionSet, secretWarning } from './values.js';

/** Options that name a file, which is then found from the config file's folder. */
const FILE_OPTION = /^((routes\.[^.]+\.)?tls\.(ca|cert|key)|auth\.jwt\.jwks)$/;
const BYTES_OPTION = /^routes\.[^.]+\.(handshake\.\d+\.send|heartbeat\.send|(answers|polling)\.\d+\.send|nak)$/;
const TEMPLATE_OPTION = /^routes\.[^.]+\.answers\.\d+\.send$/;
/** A layout, which may be a template; and any literal in a list of fields. */
const LAYOUT_OPTION =
  /^routes\.[^.]+\.api\.((events|errors)\.[^.]+|operations\..+\.(request|reply)|.+\.(oneOf\.\d+|fields))$/;
const LITERAL_OPTION = /^routes\.[^.]+\.api\..+\.(const|until|separator)$/;
const SECRET_OPTION = /^(auth\.tokens\.\d+(\.token)?|auth\.jwt\.secret|cluster\.(secret|redis))$/;

/** `${NAME}`, `${NAME:-default}` and `${NAME:?message}`. A default may hold braces, one level deep. */
const REFERENCE = /\$\{([A-Za-z_]\w*)(?::([-?])((?:[^{}]|\{[^{}]*\})*))?\}/g;
/** `$NAME` as a whole secret, or as the whole password of a URL. */
const BARE_SECRET = /^\$([A-Za-z_]\w*)$|(?<=^\w+:\/\/[^:/]*:)\$([A-Za-z_]\w*)(?=@[^@]*$)/;

function variable(name: string): string | undefined {
  return Object.hasOwn(process.env, name) ? process.env[name] : undefined;
}

function expand(text: string, path: Path): string {
  return text.replace(REFERENCE, (reference, name: string, operator: string | undefined, rest: string) => {
    const found = variable(name);
    if (!found && operator) return operator === '-' ? expand(rest, path) : reference;
    const option = path.join('.');
    const isLayout = LAYOUT_OPTION.test(option);
    if (found === undefined) {
      const advice = isLayout ? `; for a dollar sign before a hole in a template, write \${${name}:text}` : '';
      reject(path, `the environment variable ${name} is not set${advice}`);
    }
    // The value is literal: in a password, a backslash is not an escape, $1 is not a group, and a brace opens no hole.
    const escaped =
      isLayout || BYTES_OPTION.test(option) || LITERAL_OPTION.test(option) ? found.replaceAll('\\', '\\\\') : found;
    if (isLayout) return escaped.replace(/[{}]/g, '$&$&');
    return TEMPLATE_OPTION.test(option) ? escaped.replaceAll('$', '\\x24') : escaped;
  });
}

/** It quotes nothing, since the text may be a password. */
function warningOn(text: string, option: string): string | undefined {
  const unexpanded = text.replace(REFERENCE, (reference, name, operator) =>
    operator === '?' && !variable(name) ? reference : '',
  );
  // A secret that is only an unexpanded variable already gets a warning from `secretWarning`.
  if (SECRET_OPTION.test(option) && secretWarning(unexpanded)) return undefined;
  const withoutHoles = LAYOUT_OPTION.test(option)
    ? unexpanded.replace(/\{[^{}]*:(number\??|text)\}/gi, '')
    : unexpanded;
  if (/\$\{\s*[A-Za-z_][^}]*\}/.test(withoutHoles)) {
    return `its \${...} is not expanded, and stays as text; write \${NAME} or \${NAME:-default}`;
  }
  const names = BYTES_OPTION.test(option) ? [...unexpanded.matchAll(/\$([A-Za-z_]\w*)/g)] : [];
  if (!names.some(([, name = '']) => variable(name))) return undefined;
  return `its $NAME is sent as text; write \${NAME} for the environment variable, or \\x24 for a dollar sign`;
}

function interpolateText(text: string, path: Path, folder: string, warnings: OptionError[]): string {
  const option = path.join('.');
  const bare = SECRET_OPTION.test(option) ? BARE_SECRET.exec(text) : null;
  const name = bare?.[1] ?? bare?.[2];
  const expanded = expand(name && variable(name) ? text.replace(BARE_SECRET, () => `\${${name}}`) : text, path);
  const message = warningOn(text, option);
  if (message) warnings.push({ path, message });
  return FILE_OPTION.test(option) && !/^https?:/i.test(expanded) ? resolve(folder, expanded) : expanded;
}

export function interpolate(written: unknown, folder: string): { data: unknown; warnings: OptionError[] } {
  const warnings: OptionError[] = [];
  const walk = (value: unknown, path: Path): unknown => {
    if (typeof value === 'string') return interpolateText(value, path, folder, warnings);
    if (Array.isArray(value)) return value.map((item, index) => walk(item, [...path, index]));
    if (!isOptionSet(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, walk(member, [...path, key])]));
  };
  return { data: walk(written, []), warnings };
}
