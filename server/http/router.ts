import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Request, RequestHandler, Response, Router } from 'express';
import type { AdmissionController } from '../access/admission.js';
import { isDirectAndLocal, remoteOf, requestOriginOf, tokenOf } from '../access/requests.js';
import type { Grant } from '../access/tokens.js';
import { rejectRequest } from '../net/http-errors.js';
import type { RouteTable } from '../routes/route-table.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import packages from '../util/packages.cjs';
import { routeStatus } from './route-status.js';

const CONSOLE_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

const CONSOLE_FILES = ['console.js', 'console.css', 'console.svg'];

export interface RouterContext {
  readonly admissions: AdmissionController;
  readonly routes: RouteTable;
  readonly telemetry: Telemetry;
  /** It is listening or attached, and not stopping. */
  isReady(): boolean;
  /** Every server that it is on is bound to loopback. */
  isLocal(): boolean;
}

type Handler = (request: Request, response: Response) => unknown;

/** A file that the build made for browsers. The package finds itself by name, from source and from a bundle alike. */
function readAsset(name: string): Promise<Buffer> {
  const root = dirname(createRequire(import.meta.url).resolve('framegate/package.json'));
  return readFile(join(root, 'dist', 'browser', name));
}

export function createRouter(context: RouterContext): Router {
  const { admissions, routes, telemetry } = context;
  const router = packages.express().Router();

  const hostChecked =
    (page: Handler): RequestHandler =>
    async (request, response) => {
      const rejection = admissions.policy.checkHost(requestOriginOf(request));
      if (rejection) return rejectRequest(response, admissions.reject(request, rejection));
      response.set({ 'Cache-Control': 'no-cache', 'X-Content-Type-Options': 'nosniff' });
      await page(request, response);
    };

  /** Requires a valid token. `mayKnow` tells `page` which routes the token opens. */
  const authenticated =
    (page: (response: Response, mayKnow: (route: string) => boolean, request: Request) => unknown): Handler =>
    async (request, response) => {
      let grant: Grant;
      try {
        grant = await admissions.policy.identify(request, '', tokenOf(request));
      } catch (thrown) {
        const { error } = await admissions.refuseClient(remoteOf(request, admissions.config.trustProxy).host, thrown);
        response.set('WWW-Authenticate', 'Bearer');
        const { code, message } = error;
        return rejectRequest(response, { status: code === 'FORBIDDEN' ? 403 : 401, code, message });
      }
      response.set('Cache-Control', 'no-store');
      return page(response, (route) => grant.routes?.includes(route) ?? true, request);
    };

  const ifConsole: RequestHandler = (request, _response, next) => {
    const enabled = admissions.config.console ?? (context.isLocal() && isDirectAndLocal(request));
    next(enabled ? undefined : 'route');
  };

  const asset =
    (name: string, headers: Record<string, string> = {}): Handler =>
    async (_request, response) =>
      response
        .set(headers)
        .type(name)
        .send(await readAsset(name));

  router.get(
    '/healthz',
    hostChecked((_request, response) => response.type('text').send('ok\n')),
  );
  router.get(
    '/readyz',
    hostChecked((_request, response) =>
      context.isReady() ? response.type('text').send('ready\n') : response.status(503).type('text').send('not ready\n'),
    ),
  );
  router.get(
    '/metrics',
    hostChecked(
      authenticated(async (response, mayKnow) => {
        const { type, text } = await telemetry.metrics(mayKnow);
        response.set('Content-Type', type).send(text);
      }),
    ),
  );
  // A page on any origin may import the SDK. Whether it may then connect is another matter.
  for (const name of ['client.js', 'devices.js', 'layout.js']) {
    router.get(`/${name}`, hostChecked(asset(name, { 'Access-Control-Allow-Origin': '*' })));
  }

  const page = asset('console.html', { 'Content-Security-Policy': CONSOLE_POLICY, 'Referrer-Policy': 'no-referrer' });
  router.get(
    '/',
    ifConsole,
    hostChecked((request, response) => {
      // The page's links are relative, so under a mount point its URL must end with a slash.
      const [path = ''] = request.originalUrl.split('?');
      return path.endsWith('/') ? page(request, response) : response.redirect(`./${path.split('/').at(-1)}/`);
    }),
  );
  for (const name of CONSOLE_FILES) router.get(`/${name}`, ifConsole, hostChecked(asset(name)));
  router.get(
    '/routes',
    ifConsole,
    hostChecked(
      authenticated(async (response, _mayKnow, request) => {
        // An `authorize` hook may decide route by route, so each is asked for as a client would.
        const statuses = routes.all().map(({ context }) =>
          admissions.policy.identify(request, context.config.name, tokenOf(request)).then(
            // A reload that changes only a description does not restart the route, so the newest config is used.
            (grant) => [
              routeStatus(
                { ...context, config: admissions.config.routes.get(context.config.name) ?? context.config },
                admissions.policy.whyNoTap(grant),
              ),
            ],
            () => [],
          ),
        );
        response.json({ routes: (await Promise.all(statuses)).flat() });
      }),
    ),
  );
  return router;
}
