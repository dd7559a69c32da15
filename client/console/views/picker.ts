import { visible } from '../model/payload.js';
import { plural, showCount } from '../model/units.js';
import type { Workspace } from '../model/workspace.js';
import { button, byId, KeyedList, showText } from './dom.js';

const MAX_DEVICES = 50;

/** Chooses the device of an `accept` route, or the target of a `targets` route. */
export class Picker {
  readonly #workspace: Workspace;
  readonly #target = byId<HTMLInputElement>('target');
  readonly #search = byId<HTMLInputElement>('device-search');
  readonly #devices = new KeyedList(byId('devices'), (id: string) =>
    button('chip mono', visible(id), () => this.#workspace.pick(id)),
  );
  #routeName: string | undefined;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#search.addEventListener('input', () => this.render());
    byId('target-form').addEventListener('submit', (event) => {
      event.preventDefault();
      workspace.pick(this.#target.value.trim());
    });
  }

  render(): void {
    const { route, deviceTracker, picked } = this.#workspace;
    if (route?.name !== this.#routeName) {
      this.#routeName = route?.name;
      this.#target.value = picked ?? '';
      this.#search.value = '';
    }
    byId('target-form').hidden = route?.kind !== 'targets';
    byId('device-picker').hidden = !deviceTracker;

    const present = [...(deviceTracker?.devices ?? [])];
    const found = present.filter((id) => id.includes(this.#search.value));
    this.#devices.show(found.slice(0, MAX_DEVICES));
    for (const [id, chip] of this.#devices.rows) chip.ariaPressed = String(id === picked);
    let summary = present.length ? `${plural(present.length, 'device')} connected` : 'No device has dialled in';
    if (found.length > MAX_DEVICES) summary += `; search to see the other ${showCount(found.length - MAX_DEVICES)}`;
    if (picked && !deviceTracker?.devices.has(picked)) summary += `; ${visible(picked)} has left`;
    showText(byId('device-summary'), summary);
  }
}
