export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export function showEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
