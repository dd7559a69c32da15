import type { Router } from 'express';
import { pathBelow } from '../access/requests.js';
import packages from '../util/packages.cjs';

/**
 * Serves `router` under a path that a reload may change. It goes by the whole URL, so an app may mount the result at its
 * root or at that path. With no path, `router` is served wherever the app mounts it.
 */
export function underPath(pathNow: () => string, router: Router): Router {
  const outer = packages.express().Router();
  return outer.use((request, response, next) => {
    const path = pathNow();
    if (!path) return router(request, response, next);
    const { url, originalUrl } = request;
    const [whole = ''] = originalUrl.split('?', 1);
    const below = pathBelow(path, whole);
    if (below === undefined) return next();
    request.url = (below || '/') + originalUrl.slice(whole.length);
    router(request, response, (error) => {
      request.url = url;
      next(error);
    });
  });
}
