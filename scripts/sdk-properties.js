/**
 * Properties that only the SDK's own code reads. The build shortens their names, which a user's minifier cannot know
 * to be safe. A test checks that the SDK uses none of these names on an object of the platform's or the user's.
 */
export const INTERNAL_PROPERTIES = [
  // Calls and records.
  'abort all blockedBy body call cancelled deadline disconnect fromSetup id queue reject release resolve sent settle',
  'stopTimer type waiting wake',
  // Messages.
  'cost finish listen loop loops post put putFirst read stateListeners subscribers take',
  // The socket and the page.
  'Class hello onLeave onLost onRecord onReturn onWake opened pinging trial url watch',
].flatMap((line) => line.split(' '));
