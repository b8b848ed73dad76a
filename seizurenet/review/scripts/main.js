import { element, trouble } from "./content.js";
import { listenToControls } from "./controls.js";
import { allEvents } from "./events.js";
import { listenToPointer } from "./pointer.js";
import { show } from "./screen.js";
import { refresh, restore } from "./store.js";
import { select } from "./view.js";
import { isDecided } from "./work.js";

function catchUp() {
  refresh();
  show();
}

window.onunhandledrejection = ({ reason }) =>
  trouble(`The EEG cannot be drawn (${reason}). Try a newer browser.`);
for (const type of ["resize", "storage", "focus", "pageshow"]) addEventListener(type, catchUp);
listenToControls();
listenToPointer();
restore();
element("review").hidden = false;
select(allEvents().find((event) => !isDecided(event)));
show();
