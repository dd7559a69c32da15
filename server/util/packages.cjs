// Packages that are loaded when they are first needed, so that a bridge starts quickly and holds only what it uses.
// This file is CommonJS because `require` is synchronous, can be tried again after a failure, and is seen by bundlers.
module.exports = {
  crcModels: () => require('js-crc/models'),
  express: () => require('express'),
  iconv: () => require('iconv-lite'),
  promClient: () => require('prom-client'),
  // Every bridge needs it, but its wrapper for `import` takes twice the time and memory.
  ws: () => require('ws'),
};
