declare const packages: {
  crcModels(): import('../../shared/checksum/algorithms.js').CrcCatalogue;
  express(): typeof import('express');
  iconv(): typeof import('iconv-lite');
  promClient(): typeof import('prom-client');
  ws(): typeof import('ws', { with: { 'resolution-mode': 'import' }});
};

export = packages;
