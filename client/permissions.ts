const LOOPBACK = /^(127\.|\[::1]|localhost$)/;

/**
 * A browser may keep a public page from local addresses, and then fails the dial as if nothing listened there.
 * Returns `causes` plus the permission that may be missing, or that permission alone if it is surely the cause.
 */
export async function withPermission(url: URL, causes: string): Promise<string> {
  // A name can lead to any kind of address, so the URL only says which permission is the likelier.
  const names = ['loopback-network', 'local-network'];
  let isSure = LOOPBACK.test(url.hostname);
  if (!isSure) names.reverse();
  try {
    let mayNeed = url.host !== location.host && !LOOPBACK.test(location.hostname);
    for (const name of names) {
      const { state } = await navigator.permissions.query({ name } as PermissionDescriptor);
      const lacks = `this page lacks the ${name} permission`;
      // A page that is not a secure context is denied both permissions, whether or not it needs them.
      if (state === 'denied' && isSecureContext) return isSure ? lacks : `${lacks}, or ${causes}`;
      if (state !== 'granted' && mayNeed) causes += `, or ${lacks}`;
      isSure = mayNeed = false;
    }
  } catch {
    // This is not a browser, or the browser has no such permission.
  }
  return causes;
}
