import { RouteStore } from './model/route-store.js';
import { Workspace } from './model/workspace.js';
import { Composer } from './views/composer.js';
import { Inspector } from './views/inspector.js';
import { LivePlot } from './views/live-plot.js';
import { Picker } from './views/picker.js';
import { RouteHeader } from './views/route-header.js';
import { RouteList } from './views/route-list.js';
import { Shell } from './views/shell.js';
import { renderStats } from './views/stats.js';
import { Timeline } from './views/timeline.js';

let scheduled = false;

/** However many frames arrive, the page is drawn at most once for each refresh of the screen. */
function onChange(): void {
  if (scheduled) return;
  scheduled = true;
  requestAnimationFrame(() => {
    scheduled = false;
    render();
  });
}

function navigate(): void {
  workspace.update(routeStore.routes, location.hash.slice(1));
  render();
}

function render(): void {
  const { route, connection, shown } = workspace;
  shell.render();
  routeList.render(routeStore.routes, route, routeStore.state === 'ready');
  if (route) {
    header.render(route);
    picker.render();
    composer.render(route, connection !== undefined);
    plot.render(route, connection);
  }
  renderStats(shown?.traffic);
  timeline.render();
  inspector.render(shown?.url, timeline.selected, routeStore.token !== undefined);
}

const routeStore = new RouteStore(navigate);
const workspace = new Workspace({ token: () => routeStore.token, onChange });
const shell = new Shell(routeStore);
const routeList = new RouteList();
const header = new RouteHeader(workspace);
const picker = new Picker(workspace);
const plot = new LivePlot(onChange);
const inspector = new Inspector(() => timeline.focus());
const timeline = new Timeline(workspace, { onChange, onOpen: () => inspector.raise() });
const composer = new Composer((kind, payload, format) => {
  const entry = workspace.connection?.call(kind, payload, format);
  if (entry) timeline.reveal(entry);
  return entry;
});

addEventListener('hashchange', navigate);
addEventListener('resize', onChange);
routeStore.refresh();
