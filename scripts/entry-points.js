// The source of each entry point, by its name in dist/.

/** The entry points of the framegate-client package. */
export const SDK = { client: 'client/index.ts', devices: 'client/devices.ts', layout: 'shared/layout/index.ts' };

/** The entry points of the framegate package. Each has declarations of its own. */
export const LIBRARY = { index: 'server/index.ts', ...SDK, framing: 'shared/framing/index.ts' };

/** What Node gets in place of `client` and `layout`, with the same declarations. */
export const NODE_VARIANTS = { 'client-node': 'client/node.ts', 'layout-node': 'server/layout.ts' };
