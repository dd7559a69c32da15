import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { ErrorRequestHandler, Router } from 'express';
import { messageOf } from '../../shared/errors.js';
import { rejectRequest } from '../net/http-errors.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import packages from '../util/packages.cjs';

/** Serves the requests that no transport takes. Express is loaded for the first of them, which many bridges never get. */
export function createApplication(
  router: () => Router,
  telemetry: Telemetry,
  explainNotFound: (request: IncomingMessage) => string,
): RequestListener {
  const fail = (error: unknown, response: ServerResponse): void => {
    telemetry.logger.error(`an HTTP request failed: ${messageOf(error)}`);
    if (response.headersSent) response.destroy();
    else rejectRequest(response, { status: 500, message: "the request failed; the bridge's log has the cause" });
  };
  const onError: ErrorRequestHandler = (error, _request, response, _next) => fail(error, response);
  let application: RequestListener | undefined;
  return (request, response) => {
    try {
      application ??= packages
        .express()()
        .disable('x-powered-by')
        .use(router())
        .use((missed, answer) => rejectRequest(answer, { status: 404, message: explainNotFound(missed) }))
        .use(onError);
    } catch (error) {
      // Loading takes a file descriptor, and the process may have none left. The next request tries again.
      return fail(error, response);
    }
    application(request, response);
  };
}
